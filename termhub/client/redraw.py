"""Decides when an operator is painted.

Each frame is drawn from the present state, so a viewer who is behind just gets fewer of them. The
answer to a keystroke goes out at once, and the first change after a pause in its turn; later ones
are merged.
"""

import asyncio
import time
from collections.abc import Callable

from termhub.client.channel import Channel
from termhub.deferred import turns
from termhub.display.frame import Frame, Painter
from termhub.logs import Faults

MIN_GAP = 0.02
MAX_GAP = 0.25
PAINTING_SHARE = 0.15  # of the hub's time, when many windows want frames


class Window:
    _waiting = 0  # windows in this process that have a frame coming

    def __init__(self, channel: Channel, painter: Painter, draw: Callable[[], Frame]) -> None:
        self.painter = painter
        self.open = False
        self._channel = channel
        self._draw = draw
        self._loop = asyncio.get_running_loop()
        self._turns = turns()
        self._faults = Faults("a window")
        self._timer: asyncio.TimerHandle | None = None
        self._coming = False  # a frame, when the timer or its turn says
        self._next = 0.0
        self._cost = 0.0
        self._prompt_frames = 0
        self._extra = b""  # a bell, or a change of mode, that goes with the next frame
        self._bell = False

    def start(self, probe: bytes = b"") -> None:
        self.open = True
        self._channel.write(self.painter.start() + probe)
        self.expect_answer()

    def stop(self) -> None:
        self._cancel()
        if self.open:
            self.open = False
            self._channel.write(self.painter.stop())

    def expect_answer(self) -> None:
        """The operator did something, so what it brings about must not wait for a frame."""
        self._prompt_frames = 2

    def ring(self) -> None:
        self._bell = True

    def add(self, data: bytes) -> None:
        self._extra += data

    def refresh(self) -> None:
        if self.open and (self._prompt_frames or not self._coming):
            self._consider(at_once=self._prompt_frames > 0)

    def _consider(self, at_once: bool) -> None:
        now = time.perf_counter()
        self._cancel()
        if self._channel.buffered:
            self._prompt_frames = 0
            self._later(min(max(now - self._next, MIN_GAP), MAX_GAP))
        elif at_once:
            self._paint(now)
        else:
            self._later(self._next - now)

    def _paint(self, began: float) -> None:
        data = self.painter.paint(self._draw())
        if self._extra or self._bell:
            data += self._extra + (self.painter.bell() if self._bell else b"")
            self._extra, self._bell = b"", False
        if data:
            self._channel.write(data)
            self._prompt_frames = max(0, self._prompt_frames - 1)
        now = time.perf_counter()
        self._cost += (now - began - self._cost) / 4
        gap = self._cost * (Window._waiting + 1) / PAINTING_SHARE
        if data or now - self._next < MIN_GAP:
            self._next = now + min(max(gap, MIN_GAP), MAX_GAP)

    def _later(self, delay: float) -> None:
        Window._waiting += 1
        self._coming = True
        if delay > 0:
            self._timer = self._loop.call_later(delay, self._turns.add, self._due)
        else:
            self._turns.add(self._due)

    def _due(self) -> None:
        self._next = min(self._next, time.perf_counter())
        self._faults.contain(self._consider, True)

    def _cancel(self) -> None:
        if self._coming:
            self._coming = False
            Window._waiting -= 1
            self._turns.discard(self._due)
        if self._timer:
            self._timer.cancel()
            self._timer = None
