"""Where a hub's control socket is, and the frames that an attached client sends on it."""

import contextlib
import os
import struct
from collections.abc import Iterator
from pathlib import Path

CONTROL_SOCKET = "control.sock"
MAX_MESSAGE = 16 << 20

# After an "attach" request, each frame is a kind, a length, and so many bytes.
FRAME_HEAD = struct.Struct("!cH")
KEYS, WINDOW = b"k", b"w"
WINDOW_SIZE = struct.Struct("!HH")


@contextlib.contextmanager
def socket_name(state_dir: Path) -> Iterator[str]:
    """A name to bind or connect to. A socket's may have 107 bytes, and a folder's may be longer."""
    folder = os.open(state_dir, os.O_PATH | os.O_DIRECTORY)
    try:
        path = str(state_dir / CONTROL_SOCKET)
        yield path if len(os.fsencode(path)) < 100 else f"/proc/self/fd/{folder}/{CONTROL_SOCKET}"
    finally:
        os.close(folder)
