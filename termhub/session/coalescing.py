"""Says when a session's line is read.

It is not read while too much waits in the terminal. Nor is it while it waits its turn in a crowd: a
read costs much the same whether it brings ten bytes or a thousand, so when there are more small
reads than the hub can afford, each trickling line rests, and then brings more at once.
"""

import asyncio

from termhub.deferred import turns
from termhub.lines import Line

READS_A_SECOND = 2500
MIN_REST = 0.02
MAX_REST = 0.5
MAX_GATHERED = 2048  # bytes during a rest; a serial driver holds twice that
_READ_TIME = 0.00015  # seconds that the read after a rest takes, roughly


class ReadCoalescer:
    _last_turn = 0.0  # the latest that has been given to any line in this process

    def __init__(self, line: Line) -> None:
        self.reading = True
        self._line = line
        self._turns = turns()
        self._has_room = True
        self._rest: asyncio.TimerHandle | None = None

    def set_room(self, has_room: bool) -> None:
        self._has_room = has_room
        reading = has_room and self._rest is None
        if reading != self.reading:
            self.reading = reading
            (self._line.resume_reading if reading else self._line.pause_reading)()

    def streamed(self, now: float, size: int, gap: float) -> None:
        """The line has brought `size` bytes, `gap` seconds after its last, unasked."""
        longest = min(MAX_REST, MAX_GATHERED * gap / max(size, 1))
        if longest < MIN_REST or self._rest:
            return
        turn = min(max(ReadCoalescer._last_turn, now) + 1 / READS_A_SECOND, now + MAX_REST)
        ReadCoalescer._last_turn = turn
        if (rest := min(turn - now, longest)) >= MIN_REST:
            loop = asyncio.get_running_loop()
            self._rest = loop.call_later(rest, self._turns.add, self.end_rest, _READ_TIME)
            self.set_room(self._has_room)

    def end_rest(self) -> None:
        if self._rest:
            self._rest.cancel()
            self._turns.discard(self.end_rest)
            self._rest = None
            self.set_room(self._has_room)
