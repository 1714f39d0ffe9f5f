"""Joins this process's own terminal to a hub's control connection, as an operator."""

import contextlib
import os
import re
import select
import signal
import socket
import termios
import tty
from collections.abc import Iterator
from typing import Any

from termhub.control_socket import FRAME_HEAD, KEYS, WINDOW, WINDOW_SIZE
from termhub.errors import UsageError
from termhub.scripting.transport import decode_reply, encode_request

_CHUNK = 32768
# If the hub dies or we are told to stop, it cannot put the terminal back, so that is done here.
_TAKEN, _GIVEN_BACK = b"\x1b[?1049h", b"\x1b[?1049l"
_MODE_REPORT = re.compile(rb"\x1b\[\?\d{4};\d\$y")


def has_window() -> bool:
    return os.isatty(0) and os.isatty(1)


def require_window() -> None:
    if not has_window():
        raise UsageError("this needs a terminal on standard input and output")


def attach(sock: socket.socket, **request: Any) -> None:
    """Returns when the hub hangs up."""
    locale = next(filter(None, map(os.environ.get, ("LC_ALL", "LC_CTYPE", "LANG"))), "")
    request |= {"term": os.environ.get("TERM", ""), "size": _size(), "has_window": has_window()}
    sock.sendall(encode_request("attach", request | {"utf8": "utf" in locale.lower() or None}))
    with sock.makefile("rb", buffering=0) as replies:
        decode_reply(replies.readline())
    with _raw_mode(), _signals() as signals, contextlib.suppress(ConnectionError):
        _relay(sock, signals)


def _relay(sock: socket.socket, signals: int) -> None:
    sock.setblocking(False)
    outgoing, reading, taken = bytearray(), True, False
    reports: set[bytes] = set()  # of how the terminal was found
    try:
        while True:
            sources = [sock.fileno(), signals, *([0] if reading and not outgoing else [])]
            readable, writable, _ = select.select(sources, [sock] if outgoing else [], [])
            if writable:
                del outgoing[: sock.send(outgoing)]
            if signals in readable:
                if set(os.read(signals, 64)) - {signal.SIGWINCH}:
                    return
                outgoing += _frame(WINDOW, WINDOW_SIZE.pack(*_size()))
            if 0 in readable:
                keys = os.read(0, _CHUNK)
                reports.update(_MODE_REPORT.findall(keys))
                outgoing, reading = outgoing + _frame(KEYS, keys), bool(keys)
            if sock.fileno() in readable:
                if not (data := sock.recv(_CHUNK)):
                    return
                if (change := data.rfind(_TAKEN) - data.rfind(_GIVEN_BACK)) != 0:
                    taken = change > 0
                _write(data)
    finally:
        if taken and has_window():
            _give_back(b"".join(reports))


def _give_back(reports: bytes) -> None:
    from termhub.display.ansi import AnsiPainter
    from termhub.display.keyboard import KeyDecoder, ModeReport

    painter = AnsiPainter()
    painter.start()
    painter.mouse(True)
    painter.keypad(True)
    for report in KeyDecoder().feed(reports):
        if isinstance(report, ModeReport):
            painter.note_mode(report)
    with contextlib.suppress(OSError):
        _write(painter.stop())


def _write(data: bytes) -> None:
    while data:
        select.select([], [1], [])
        data = data[os.write(1, data) :]


def _frame(kind: bytes, payload: bytes) -> bytes:
    return FRAME_HEAD.pack(kind, len(payload)) + payload


def _size() -> tuple[int, int]:
    return termios.tcgetwinsize(1) if os.isatty(1) else (0, 0)


@contextlib.contextmanager
def _raw_mode() -> Iterator[None]:
    if not has_window():
        yield
        return
    before = termios.tcgetattr(0)
    tty.setraw(0, termios.TCSADRAIN)
    try:
        yield
    finally:
        with contextlib.suppress(termios.error):
            termios.tcsetattr(0, termios.TCSADRAIN, before)


@contextlib.contextmanager
def _signals() -> Iterator[int]:
    """A descriptor from which the numbers of signals can be read."""
    reader, writer = os.pipe()
    os.set_blocking(reader, False)
    os.set_blocking(writer, False)
    signal.set_wakeup_fd(writer)
    for number in (signal.SIGWINCH, signal.SIGTERM, signal.SIGHUP, signal.SIGINT):
        signal.signal(number, lambda *_: None)
    try:
        yield reader
    finally:
        signal.set_wakeup_fd(-1)
        os.close(reader)
        os.close(writer)
