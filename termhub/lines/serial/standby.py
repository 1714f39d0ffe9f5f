"""A small process that reads a serial device while one hub gives way to the next.

Left unread, a USB adapter's driver stops fetching at 4 kB, and the adapter then loses the rest.
"""

import asyncio
import contextlib
import socket
import subprocess
import sys

from termhub.lines.child import Child
from termhub.lines.sockets import adopt_socket

# It gathers up to 1 MiB from the device on its stdin. When the socket on its stdout is shut, it
# sends them there. Later releases rely on that.
_GATHER = """if True:
    import os, select, sys
    gathered = bytearray()
    try:
        while len(gathered) < 1 << 20 and select.select([0, 1], [], [])[0] == [0]:
            gathered += (data := os.read(0, 65536))
            if not data:
                break
    except OSError:
        pass
    os.read(1, 1)
    sys.stdout.buffer.write(gathered)
"""


def start(device: int) -> tuple[int, int]:
    """Return its process id and its socket. Raises OSError."""
    ours, theirs = socket.socketpair()
    with ours, theirs:
        process = subprocess.Popen(
            (sys.executable, "-I", "-S", "-c", _GATHER),
            stdin=device,
            stdout=theirs.fileno(),
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        process.returncode = 0  # the next hub reaps it, and `subprocess` must not
        return process.pid, ours.detach()


async def finish(pid: int, fd: int) -> bytes:
    """End it, and return what it has read."""
    Child(pid)  # which reaps it
    gathered = bytearray()
    with adopt_socket(fd) as sock, contextlib.suppress(OSError):
        sock.shutdown(socket.SHUT_WR)
        while data := await asyncio.get_running_loop().sock_recv(sock, 1 << 20):
            gathered += data
    return bytes(gathered)
