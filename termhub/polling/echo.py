"""A two-wire RS-485 adapter hears what it sends."""

from collections import deque

from termhub.notation import EOT, SEVEN_BITS

MAX_EXPECTED = 1 << 17
_CALL_LENGTH = 4  # EOT, the address and the function


class EchoFilter:
    def __init__(self) -> None:
        self._expected = bytearray()

    def sent(self, data: bytes) -> None:
        self._expected += data
        del self._expected[:-MAX_EXPECTED]

    @property
    def expected(self) -> bytes:
        return bytes(self._expected)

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


class EchoDetector:
    """Notices a center's own calls among what it hears. No station ever sends one."""

    def __init__(self) -> None:
        self._calls: deque[bytes] = deque(maxlen=4)
        self._tail = b""

    def sent(self, data: bytes) -> None:
        if data.startswith(EOT) and len(data) >= _CALL_LENGTH:
            self._calls.append(data[:_CALL_LENGTH])

    def finds_echo(self, data: bytes) -> bool:
        heard = self._tail + data.translate(SEVEN_BITS)
        self._tail = heard[1 - _CALL_LENGTH :]
        return any(call in heard for call in self._calls)
