"""nano asks for xterm's bracketed paste whatever it is told, so that request is taken out."""

import asyncio
from collections.abc import Callable

_STEM = b"\x1b[?2004"


class PasteModeFilter:
    """A request may be cut anywhere, and on a paced line always is. So output that ends like the
    start of one is kept back, for `timeout` seconds at most, and then given to `deliver`."""

    def __init__(self, deliver: Callable[[bytes], None], timeout: float) -> None:
        self._deliver, self._timeout = deliver, timeout
        self._kept = b""
        self._timer: asyncio.TimerHandle | None = None

    def filter(self, output: bytes) -> bytes:
        if self._kept:
            output = self.take_kept() + output
        if b"\x1b" not in output:
            return output
        output = output.replace(_STEM + b"h", b"").replace(_STEM + b"l", b"")
        start = output.rfind(b"\x1b", -len(_STEM))
        if start < 0 or not _STEM.startswith(output[start:]):
            return output
        self._kept = output[start:]
        self._timer = asyncio.get_running_loop().call_later(self._timeout, self.flush)
        return output[:start]

    @property
    def kept(self) -> bytes:
        return self._kept

    def flush(self) -> None:
        if self._kept:
            self._deliver(self.take_kept())

    def take_kept(self) -> bytes:
        if self._timer:
            self._timer.cancel()
        kept, self._kept, self._timer = self._kept, b"", None
        return kept
