"""A two-wire RS-485 adapter hears what it sends."""

from termhub.notation import SEVEN_BITS

MAX_EXPECTED = 1 << 17


class EchoFilter:
    def __init__(self) -> None:
        self._expected = bytearray()

    def sent(self, data: bytes) -> None:
        self._expected += data
        del self._expected[:-MAX_EXPECTED]

    def clear(self) -> None:
        self._expected.clear()

    def without_echo(self, data: bytes) -> bytes:
        """The first byte that differs ends the echo, so that a lost one costs no later bytes."""
        pairs = zip(data.translate(SEVEN_BITS), self._expected, strict=False)
        for count, (heard, expected) in enumerate(pairs):
            if heard != expected:
                self.clear()
                return data[count:]
        count = min(len(data), len(self._expected))
        del self._expected[:count]
        return data[count:]
