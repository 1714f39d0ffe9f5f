"""A line shared as it is, with no terminal between: all 256 byte values pass both ways."""

import asyncio
from typing import Protocol

from termhub.config.schema import SessionConfig
from termhub.errors import UsageError
from termhub.lines import Line
from termhub.session.base import Session
from termhub.session.flow import BACKED_UP, HIGH_WATER, FlowControl
from termhub.session.input import MAX_PASTE, NotYet

READER_HIGH_WATER = (
    1 << 20
)  # while every reader who may type has this much waiting, the line is not read
STALLED = 16 << 20  # a reader with this much waiting is cut off
STALL_TIMEOUT = 10.0  # seconds for which the line waits for readers that take nothing at all
_POLL_INTERVAL = 0.005


class Reader(Protocol):
    """Someone who gets the host's bytes."""

    @property
    def may_type(self) -> bool: ...

    @property
    def behind(self) -> int:
        """Bytes that wait to be sent to the reader."""

    def deliver(self, data: bytes) -> None: ...

    def cut_off(self, reason: str) -> None:
        """It must leave `readers`."""


class RawSession(Session):
    max_run = MAX_PASTE  # bytes cost next to nothing each

    def __init__(self, config: SessionConfig, line: Line) -> None:
        super().__init__(config, FlowControl(line))
        self.recent = bytearray()  # replayed to those who attach
        self.readers: list[Reader] = []
        self._timer: asyncio.TimerHandle | None = None
        self._was_up: bool | None = None

    async def close(self, reason: str) -> None:
        if self._timer:
            self._timer.cancel()
        await super().close(reason)

    def type(self, text: str) -> int:
        self.flow.require_host()
        if self.line.backlog > HIGH_WATER:
            raise NotYet(BACKED_UP)
        self.notice = ""
        self.transmit(text.encode("utf-8", "surrogateescape"))
        self.last_keyed_byte = self.bytes_out
        return len(text)

    def check_typable(self, text: str) -> None:
        try:
            text.encode("utf-8", "surrogateescape")
        except UnicodeEncodeError as error:
            raise UsageError(f"U+{ord(text[error.start]):04X} is not a character") from None

    def _received(self, data: bytes) -> None:
        super()._received(data)
        self.recent += data
        del self.recent[: max(0, len(self.recent) - self.config.replay)]
        for reader in tuple(self.readers):
            if reader.behind > STALLED:
                self.faults.contain(reader.cut_off, "cut off for falling too far behind")
                continue
            try:
                reader.deliver(data)
            except Exception:
                self.faults.note()
        if self._timer is None and (least := self._least_behind()) > READER_HIGH_WATER:
            self.flow.pause_reading("readers")
            self._wait(least, asyncio.get_running_loop().time())
        self.changed()

    def line_changed(self) -> None:
        status = self.line.status
        if self._was_up is not None and status.up != self._was_up:
            self.tell(f"line {'up' if status.up else 'down'}: {status.text}")
        self._was_up = status.up
        super().line_changed()

    def _least_behind(self) -> int:
        """The line waits for no watcher."""
        if not any(reader.behind > READER_HIGH_WATER for reader in self.readers):
            return 0
        return min((reader.behind for reader in self.readers if reader.may_type), default=0)

    def _wait(self, before: int, since: float) -> None:
        """The line goes at the pace of its quickest reader, so long as that one moves at all."""
        loop = asyncio.get_running_loop()
        least = self._least_behind()
        since = loop.time() if least < before else since
        if least > READER_HIGH_WATER and loop.time() - since < STALL_TIMEOUT:
            self._timer = loop.call_later(_POLL_INTERVAL, self._wait, least, since)
            return
        if least > READER_HIGH_WATER:
            for reader in [each for each in self.readers if each.behind > READER_HIGH_WATER]:
                self.faults.contain(reader.cut_off, "cut off for not reading")
        self._timer = None
        self.flow.pause_reading("readers", False)
