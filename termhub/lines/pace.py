"""A filter that runs any line at its speed, in both directions."""

import asyncio
import dataclasses
import math
from collections import deque
from collections.abc import Callable
from typing import Any

from termhub.lines.address import Address
from termhub.lines.base import Line, LineError, LineListener, LineState, LineStatus
from termhub.lines.spec import Flow
from termhub.lines.speed import DEFAULT_SPEED, Speed

TICK = 0.01  # above 100 characters a second, several go together
CATCH_UP = 0.25  # how much of the time that a busy loop has lost is made good
READ_AHEAD = 0.25  # seconds of input to buffer, so that the wire is never idle


class Meter:
    """Says how many characters are due. It keeps a schedule, so late timers add no error."""

    def __init__(self, rate: float) -> None:
        self.rate = rate
        self.next_due = float("-inf")

    def wake(self, now: float) -> None:
        """There is something to send again. An idle wire has saved nothing up."""
        if now - self.next_due > 2 * TICK:
            self.next_due = now

    def take(self, now: float, waiting: int) -> int:
        if self.rate == math.inf:
            return waiting
        self.next_due = max(self.next_due, now - CATCH_UP)
        due = int((now - self.next_due) * self.rate) + 1 if now >= self.next_due else 0
        count = min(due, waiting)
        self.next_due += count / self.rate
        return count


class _PacedQueue:
    """One direction: a queue that empties at the meter's rate."""

    def __init__(self, deliver: Callable[[bytes], None]) -> None:
        self.queue = bytearray()
        self.meter = Meter(DEFAULT_SPEED.characters_per_second)
        self.stopped = False
        self._deliver = deliver
        self._timer: asyncio.Handle | None = None

    def run(self, *, at_once: bool = False) -> None:
        if self._timer or self.stopped or not self.queue:
            return
        loop = asyncio.get_running_loop()
        self.meter.wake(loop.time())
        if at_once:
            self._tick()
        else:
            self._timer = loop.call_soon(self._tick)

    def _tick(self) -> None:
        self._timer = None
        if self.stopped:
            return
        loop = asyncio.get_running_loop()
        now = loop.time()
        count = self.meter.take(now, len(self.queue))
        data = bytes(self.queue[:count])
        del self.queue[:count]
        if self.queue:
            self._timer = loop.call_later(max(TICK, self.meter.next_due - now), self._tick)
        if data:
            self._deliver(data)


class PacedLine(Line):
    """A line to its listener, and a listener to the line beneath it."""

    _listener: LineListener

    def __init__(self, line: Line) -> None:
        self._line = line
        self._input = _PacedQueue(self._deliver)
        self._output = _PacedQueue(self._send)
        self._errors: deque[tuple[int, LineError]] = deque()  # each with its place in the input
        self._delivered = 0
        self._writing_paused = False
        self._writable_pending = False
        self._closed = False
        self._pacing = True
        self._pending_down: LineStatus | None = None  # reported after the input that came before it
        self.status = line.status
        self.flow, self.checks_parity = line.flow, line.checks_parity
        self.dtr, self.rts = line.dtr, line.rts
        self.has_modem_lines = line.has_modem_lines
        self._follow_speed()

    def _follow_speed(self) -> None:
        """That of the line beneath, whose device may have refused the one that was set."""
        self.speed = self._line.speed
        rate = (self.speed or DEFAULT_SPEED).characters_per_second if self._pacing else math.inf
        self._input.meter.rate = self._output.meter.rate = rate
        self._line.read_size = int(min(Line.read_size, rate * READ_AHEAD + 4))

    def join(self, listener: LineListener) -> None:
        """In place of `start`, when the line beneath is running, and this listens to it."""
        self._listener = listener
        self._writable_pending = bool(self.backlog)

    def start(self, listener: LineListener) -> None:
        self._listener = listener
        self._line.start(self)

    async def close(self) -> None:
        self._closed = True
        self._input.queue.clear()
        self._output.queue.clear()
        await self._line.close()
        self.status = self._line.status

    def save(self) -> LineState | None:
        if state := self._line.save():
            waiting, start = bytes(self._input.queue), 0
            for place, kind in self._errors:
                state.unread.append((waiting[start : place - self._delivered], kind))
                start = place - self._delivered
            state.unread += [(waiting[start:], None)] if waiting[start:] else []
            state.queued += self._output.queue
        return state

    def release(self) -> None:
        self._closed = True
        self._input.queue.clear()
        self._output.queue.clear()
        self._line.release()

    def resume(self, state: LineState) -> None:
        self._line.resume(dataclasses.replace(state, queued=b""))
        self._output.queue += state.queued  # it starts when the line beneath is writable
        self._writing_paused = state.writing_paused
        self._writable_pending = True
        self.dtr, self.rts = state.dtr, state.rts
        # A host that has gone counts as there until its last bytes have been delivered.
        self.status = dataclasses.replace(state.status, up=state.status.up or bool(state.unread))
        self._follow_speed()

    def restart(self) -> None:
        """What was read ahead is discarded, like what the kernel still holds."""
        self._input.queue.clear()
        self._errors.clear()
        self._pending_down = None
        self._throttle_input()
        self.discard_output()
        self._line.restart()
        self.status = self._line.status

    @property
    def hung_up(self) -> bool:
        return self._pending_down is not None or self._line.hung_up

    def line_changed(self) -> None:
        self._follow_speed()
        if not self._line.status.up:
            self.discard_output()
            if self._input.queue and not self._pending_down:
                self._pending_down = self._line.status
                self._throttle_input()
        if not self._pending_down:
            self._report(self._line.status)

    def _report(self, status: LineStatus) -> None:
        self.status = status
        self._listener.line_changed()

    # Input.

    def line_received(self, data: bytes) -> None:
        self._input.queue += data
        self._throttle_input()
        self._input.run(at_once=True)

    def line_error(self, kind: LineError) -> None:
        if self._input.queue:
            self._errors.append((self._delivered + len(self._input.queue), kind))
            self._throttle_input()
        else:
            self._listener.line_error(kind)

    def _deliver(self, data: bytes) -> None:
        start = self._delivered
        self._delivered += len(data)
        while self._errors and self._errors[0][0] <= self._delivered:
            place, kind = self._errors.popleft()
            if place > start:
                self._listener.line_received(data[: place - start])
            data, start = data[place - start :], place
            self._listener.line_error(kind)
        self._throttle_input()
        if data:
            self._listener.line_received(data)
        if (down := self._pending_down) and not self._input.queue:
            self._pending_down = None
            self._throttle_input()
            self._report(down)
            if self._line.status != self.status:
                self._report(self._line.status)

    def _throttle_input(self) -> None:
        buffered = len(self._input.queue) + len(self._errors)
        if self._input.stopped or self._pending_down or buffered >= self._line.read_size:
            self._line.pause_reading()
        else:
            self._line.resume_reading()

    def pause_reading(self) -> None:
        self._input.stopped = True
        self._throttle_input()

    def resume_reading(self) -> None:
        self._input.stopped = False
        self._throttle_input()
        self._input.run()

    # Output.

    @property
    def backlog(self) -> int:
        return len(self._output.queue) + self._line.backlog

    @property
    def unacknowledged(self) -> int:
        return self._line.unacknowledged

    def write(self, data: bytes) -> None:
        if self._line.status.up and not self._pending_down:
            self._output.queue += data
            self._run_output()
            self._writable_pending |= bool(self.backlog)

    def write_urgent(self, data: bytes) -> None:
        if not self._pending_down:
            self._line.write_urgent(data)

    def _send(self, data: bytes) -> None:
        self._line.write(data)
        self._output.stopped = self._writing_paused or bool(self._line.backlog)
        self._note_drained()

    def _run_output(self) -> None:
        self._output.stopped = self._writing_paused or bool(self._line.backlog)
        self._output.run(at_once=True)

    def line_writable(self) -> None:
        self._run_output()
        self._note_drained()

    def _note_drained(self) -> None:
        if self._writable_pending and not self.backlog:
            self._writable_pending = False
            asyncio.get_running_loop().call_soon(self._report_writable)

    def _report_writable(self) -> None:
        if not self._closed:
            self._listener.line_writable()

    def discard_output(self) -> None:
        self._output.queue.clear()
        self._line.discard_output()
        self._note_drained()

    def pause_writing(self) -> None:
        self._writing_paused = self._output.stopped = True
        self._line.pause_writing()

    def resume_writing(self) -> None:
        self._writing_paused = False
        self._line.resume_writing()
        self._run_output()

    # Controls pass straight through.

    @property
    def address(self) -> Address | None:
        return self._line.address

    def update_spec(self, **fields: Any) -> None:
        self._line.update_spec(**fields)

    def send_break(self) -> None:
        self._line.send_break()

    def resize(self, rows: int, columns: int) -> None:
        self._line.resize(rows, columns)

    def set_speed(self, speed: Speed) -> None:
        self._line.set_speed(speed)
        self._follow_speed()

    def clear_speed(self) -> None:
        self._line.clear_speed()
        self._follow_speed()

    def set_pacing(self, on: bool) -> None:
        """Off, what waits goes at once, and so does all that follows."""
        self._pacing = on
        self._follow_speed()

    def when_settled(self, callback: Callable[[], None]) -> None:
        def settled() -> None:
            self._follow_speed()
            callback()

        self._line.when_settled(settled)

    def set_flow(self, flow: Flow) -> None:
        super().set_flow(flow)
        self._line.set_flow(flow)

    def set_dtr(self, on: bool) -> None:
        super().set_dtr(on)
        self._line.set_dtr(on)

    def set_rts(self, on: bool) -> None:
        super().set_rts(on)
        self._line.set_rts(on)

    def set_parity_check(self, on: bool) -> None:
        super().set_parity_check(on)
        self._line.set_parity_check(on)
