"""systemd's notification and socket-activation protocols: sd_notify(3) and sd_listen_fds(3)."""

import asyncio
import contextlib
import os
import socket
import time

_FIRST_DESCRIPTOR = 3


def notify(*assignments: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        kind = socket.SOCK_DGRAM | socket.SOCK_NONBLOCK
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, kind) as sock:
            abstract = "\0" + address[1:] if address.startswith("@") else address
            sock.sendto("\n".join(assignments).encode(errors="replace"), abstract)


def notify_reloading() -> None:
    notify("RELOADING=1", f"MONOTONIC_USEC={time.monotonic_ns() // 1000}")


def start_watchdog() -> None:
    """Report from the event loop, so that a hub whose loop is stuck gets restarted."""
    interval = os.environ.get("WATCHDOG_USEC", "")
    ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
    if interval.isdigit() and int(interval) and ours:
        notify("WATCHDOG=1")
        asyncio.get_running_loop().call_later(int(interval) / 3e6, start_watchdog)


def activated_sockets() -> list[tuple[str, socket.socket]]:
    """The listening sockets that systemd opened for this process, each with its name."""
    count = os.environ.pop("LISTEN_FDS", "")
    names = os.environ.pop("LISTEN_FDNAMES", "").split(":")
    if os.environ.pop("LISTEN_PID", "") != str(os.getpid()) or not count.isdigit():
        return []
    found = []
    for index in range(int(count)):
        sock = socket.socket(fileno=_FIRST_DESCRIPTOR + index)
        sock.set_inheritable(False)
        found.append((names[index] if index < len(names) else "", sock))
    return found
