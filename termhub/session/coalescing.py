"""Makes trickling lines wait between reads while the hub is crowded.

A read costs much the same whether it brings ten bytes or a thousand. So when there are more small
reads than the hub can afford, each such line waits for a while, and then brings more at once.
"""

import asyncio

from termhub.deferred import deferred_work
from termhub.session.flow import FlowControl

READS_A_SECOND = 2500
MIN_WAIT = 0.02
MAX_WAIT = 0.5
MAX_GATHERED = 2048  # bytes during a wait; a serial driver holds twice that
_READ_TIME = 0.00015  # seconds that the read after a wait takes, roughly


class ReadCoalescer:
    _last_slot = 0.0  # the latest that has been given to any line in this process

    def __init__(self, flow: FlowControl) -> None:
        self._flow = flow
        self._deferred = deferred_work()
        self._timer: asyncio.TimerHandle | None = None

    def streamed(self, now: float, size: int, gap: float) -> None:
        """The line has brought `size` bytes, `gap` seconds after its last, unasked."""
        longest = min(MAX_WAIT, MAX_GATHERED * gap / max(size, 1))
        if longest < MIN_WAIT or self._timer:
            return
        slot = min(max(ReadCoalescer._last_slot, now) + 1 / READS_A_SECOND, now + MAX_WAIT)
        ReadCoalescer._last_slot = slot
        if (wait := min(slot - now, longest)) >= MIN_WAIT:
            loop = asyncio.get_running_loop()
            self._timer = loop.call_later(wait, self._deferred.add, self.end_wait, _READ_TIME)
            self._flow.pause_reading("coalescing")

    def end_wait(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._deferred.discard(self.end_wait)
            self._timer = None
            self._flow.pause_reading("coalescing", False)
