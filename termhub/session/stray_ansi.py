"""A session's part in dealing with ANSI sequences that its terminal does not have."""

import asyncio
from collections.abc import Callable

from termhub.notation import ESC
from termhub.terminals.ansi_filter import plainly_ansi

PAUSE = 0.5  # seconds of silence after which a command in doubt is the terminal's own

_MAX_SEQUENCE = 16  # bytes that are kept, so that a sequence is noticed however it is cut


class AnsiDetector:
    """Notices, once, that a host is sending ANSI."""

    def __init__(self) -> None:
        self._noticed = False
        self._recent = b""

    def first_seen_in(self, data: bytes) -> bool:
        if self._noticed or not (self._recent or ESC in data):
            return False
        data = self._recent + data
        self._recent = data[-_MAX_SEQUENCE:] if ESC in data[-_MAX_SEQUENCE:] else b""
        self._noticed = plainly_ansi(data)
        return self._noticed


class PauseTimer:
    """Calls `paused` when `running` has stayed true for PAUSE seconds."""

    def __init__(self, paused: Callable[[], None]) -> None:
        self._paused = paused
        self._timer: asyncio.TimerHandle | None = None

    def set(self, running: bool) -> None:
        if running and not self._timer:
            self._timer = asyncio.get_running_loop().call_later(PAUSE, self._expire)
        elif self._timer and not running:
            self._timer.cancel()
            self._timer = None

    def _expire(self) -> None:
        self._timer = None
        self._paused()
