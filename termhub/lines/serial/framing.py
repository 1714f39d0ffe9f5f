"""Parity that the device cannot do, and errors that the driver has marked. No I/O."""

import re
from collections.abc import Iterator

from termhub.lines.base import LineError
from termhub.lines.speed import Speed

Received = bytes | LineError

_MARK = re.compile(rb"\xff(?:\xff|\x00.|\x00?\Z)", re.DOTALL)


class SoftwareFrame:
    """Characters of fewer than eight bits, with any parity, on a device that is set to 8N1.

    On a wire, the bits left over must look like stop bits: that is `pad`. A pty has no wire.
    """

    def __init__(self, speed: Speed, *, pad: bool) -> None:
        mask = (1 << speed.bits) - 1
        used = speed.bits + (speed.parity != "N")
        padding = 0xFF >> used << used if pad else 0
        self._stripped = bytes(code & mask for code in range(256))
        framed = [code | _parity_bit(code, speed) << speed.bits for code in self._stripped]
        self._framed = bytes(code | padding for code in framed)
        self._damaged = bytes(code & (1 << used) - 1 != framed[code] for code in range(256))

    def encode(self, data: bytes) -> bytes:
        return data.translate(self._framed)

    def strip(self, data: bytes) -> bytes:
        return data.translate(self._stripped)

    def check(self, data: bytes) -> Iterator[Received]:
        damaged = data.translate(self._damaged)
        start = 0
        while (found := damaged.find(1, start)) >= 0:
            if found > start:
                yield self.strip(data[start:found])
            yield "parity"
            start = found + 1
        if start < len(data):
            yield self.strip(data[start:])


def _parity_bit(code: int, speed: Speed) -> int:
    odd = code.bit_count() & 1
    return {"N": 0, "E": odd, "O": 1 - odd, "M": 1, "S": 0}[speed.parity]


class Unmarker:
    """Undoes PARMRK (termios(3)): FF FF is FF, FF 00 00 a BREAK, and FF 00 X a damaged X."""

    def __init__(self, unfinished: bytes = b"") -> None:
        self.unfinished = unfinished

    def passes(self, data: bytes) -> bool:
        """Whether `feed` would give the data back as it is."""
        return not self.unfinished and 0xFF not in data

    def feed(self, data: bytes, damage: LineError | None) -> Iterator[Received]:
        """The driver marks parity and framing errors alike, so `damage` says which to report.

        With None, a damaged character passes as it came.
        """
        data, self.unfinished = self.unfinished + data, b""
        good = bytearray()
        start = 0
        for mark in _MARK.finditer(data):
            good += data[start : mark.start()]
            start = mark.end()
            if mark[0] == b"\xff\xff":
                good.append(0xFF)
            elif len(mark[0]) < 3:
                self.unfinished = mark[0]
            elif mark[0][2] and not damage:
                good.append(mark[0][2])
            else:
                if good:
                    yield bytes(good)
                    good.clear()
                yield damage if damage and mark[0][2] else "break"
        if good or start < len(data):
            yield bytes(good) + data[start:]
