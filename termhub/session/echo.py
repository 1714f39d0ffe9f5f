"""The moment between a key and its echo.

What a key itself does to the screen waits a little, to be painted in one frame with the echo.
"""

import asyncio
import time
from collections.abc import Callable

ECHO_TIME = 0.003  # seconds from the last key
MAX_WAIT = 0.02  # and from the first, when keys come in a burst


class EchoWait:
    def __init__(self, changed: Callable[[], None]) -> None:
        """`changed` is called when the time is up, and calls `end`."""
        self._changed = changed
        self._timer: asyncio.TimerHandle | None = None
        self._first_key = self._last_key = 0.0

    def begin(self) -> None:
        self._last_key = time.monotonic()
        if self._timer is None:
            self._first_key = self._last_key
            self._timer = asyncio.get_running_loop().call_later(ECHO_TIME, self._due)

    def end(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None

    def _due(self) -> None:
        left = min(self._last_key + ECHO_TIME, self._first_key + MAX_WAIT) - time.monotonic()
        if left > 0.001:  # the loop's timers are no finer
            self._timer = asyncio.get_running_loop().call_later(left, self._due)
        else:
            self._changed()
