"""The moment between a key and its echo.

A key's own effect on the screen waits, to be painted with the echo. And a plain echo goes straight
to the one who typed; the next frame, theirs and everybody's, follows when the wait is over.
"""

import asyncio
import time
from collections.abc import Callable

from termhub.terminals.screen import Cell

ECHO_TIME = 0.003  # seconds from the last key
MAX_WAIT = 0.02  # and from the first, when keys come in a burst

Show = Callable[[Cell], bool]  # False if it takes a frame to show the cell


class EchoWait:
    def __init__(self, changed: Callable[[], None]) -> None:
        """`changed` is called when the time is up, and calls `end`."""
        self.show: Show | None = None  # only while the wait lasts
        self._changed = changed
        self._timer: asyncio.TimerHandle | None = None
        self._first_key = self._last_key = 0.0

    def begin(self) -> None:
        self._last_key = time.monotonic()
        if self._timer is None:
            self._first_key = self._last_key
            self._timer = asyncio.get_running_loop().call_later(ECHO_TIME, self._due)

    def claim(self, show: Show) -> None:
        if self._timer:
            self.show = show

    def end(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = self.show = None

    def _due(self) -> None:
        left = min(self._last_key + ECHO_TIME, self._first_key + MAX_WAIT) - time.monotonic()
        if left > 0.001:  # the loop's timers are no finer
            self._timer = asyncio.get_running_loop().call_later(left, self._due)
        else:
            self._changed()
