"""Work that nobody is waiting for: done in order, and only a little in each pass of the loop.

Sessions that are fed alike fall due together. If each did its work when it fell due, a key would
wait behind all of them.
"""

import asyncio
import time
from collections import OrderedDict
from collections.abc import Callable
from weakref import WeakKeyDictionary

PASS = 0.001  # seconds of such work, after which the loop looks for input

Job = Callable[[], None]


class DeferredWork:
    def __init__(self) -> None:
        self._jobs: OrderedDict[Job, float] = OrderedDict()
        self._coming = False

    def add(self, job: Job, aftermath: float = 0) -> None:
        """A job that waits already keeps its place. It may cause `aftermath` seconds of work."""
        self._jobs[job] = aftermath
        self._schedule()

    def discard(self, job: Job) -> None:
        self._jobs.pop(job, None)

    def _schedule(self) -> None:
        if self._jobs and not self._coming:
            self._coming = True
            asyncio.get_running_loop().call_soon(self._work)

    def _work(self) -> None:
        deadline = time.perf_counter() + PASS
        try:
            while self._jobs:
                job, aftermath = self._jobs.popitem(last=False)
                job()
                deadline -= aftermath
                if time.perf_counter() > deadline:
                    break
        finally:
            self._coming = False
            self._schedule()


_TURNS: WeakKeyDictionary[asyncio.AbstractEventLoop, DeferredWork] = WeakKeyDictionary()


def turns() -> DeferredWork:
    """The running loop's."""
    return _TURNS.setdefault(asyncio.get_running_loop(), DeferredWork())
