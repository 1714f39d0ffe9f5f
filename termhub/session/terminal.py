"""A terminal wired to a line.

Nothing is lost and nothing grows: the host's bytes wait in the terminal while it holds or while
what it puts out cannot leave, and once a little is waiting there the line is no longer read.
"""

import asyncio
import dataclasses
import logging
import time
from collections.abc import Callable, Iterator
from operator import length_hint
from typing import Any, Protocol

from termhub.config.schema import SessionConfig
from termhub.display.blanking import shown_screen
from termhub.errors import Refused, TermhubError
from termhub.lines import Line, Speed
from termhub.notation import spell
from termhub.session.base import HIGH_WATER, Session
from termhub.session.coalescing import ReadCoalescer
from termhub.session.echo import EchoWait
from termhub.session.paste_mode import PasteModeFilter
from termhub.terminals.events import Break, Flow, LineError, Printed, SpeedChange, SpeedReset
from termhub.terminals.keyboard import Key
from termhub.terminals.screen import Screen
from termhub.terminals.terminal import Terminal

log = logging.getLogger(__name__)

SLICE = 0.0005  # seconds of work before other sessions get their turn
MAX_WAITING = 4096  # bytes from the host, beyond which the line is not read
DIALOGUE_TIME = 1.0  # seconds after the terminal has sent, in which an answer may be awaited
LASTING_STOP = 1.0  # seconds after which the host's XOFF is shown
LOCKED = "the keyboard is locked"

_CUT_TIME = 0.05  # seconds between the pieces of what a program wrote at once
_KEYED = frozenset([bytearray, Break])


class Printer(Protocol):
    """What is on a terminal's aux port. It calls `printer_changed` when these change."""

    @property
    def trouble(self) -> str:
        """Why the terminal should find its printer busy, or ""."""

    @property
    def full(self) -> bool:
        """It holds as much as it may, so the terminal must not be fed."""

    def take(self, output: list[Printed]) -> None: ...

    def set_speed(self, change: SpeedChange | SpeedReset) -> None: ...


def changed_speed(speed: Speed, change: SpeedChange) -> Speed:
    settings = {key: getattr(change, key) for key in ("baud", "bits", "parity", "stop")}
    return dataclasses.replace(speed, **{k: v for k, v in settings.items() if v is not None})


class TerminalSession(Session):
    def __init__(self, config: SessionConfig, line: Line, terminal: Terminal[Any, Any]) -> None:
        super().__init__(config, line)
        self.terminal = terminal
        self.throttle = ReadCoalescer(line)
        self.echo = EchoWait(self.changed)
        self.printer: Printer | None = None
        self.version = 0  # goes up whenever the terminal's state may have changed
        self.key_taps: list[Callable[[str, str], None]] = []  # ("type", text) or ("press", key)
        self._loop = asyncio.get_running_loop()
        self._screen: Screen | None = None
        self._turn: asyncio.Handle | None = None
        self._was_blocked = False
        self._stop_timer: asyncio.TimerHandle | None = None  # set while the host has said XOFF
        self._stop_lasts = False
        self._configured_speed = line.speed
        self._size = (0, 0)
        self._last_fault = -1e9
        self._paste_mode: PasteModeFilter | None = None
        if config.command:
            gap = 2 / config.speed.characters_per_second if config.speed else 0
            self._paste_mode = PasteModeFilter(self._take, _CUT_TIME + gap)
        terminal.eager = False
        terminal.xonxoff = config.flow == "xonxoff"
        if config.speed:
            terminal.baud = config.speed.baud

    def start(self) -> None:
        super().start()
        self._work()

    async def close(self, reason: str) -> None:
        for timer in (self._turn, self._stop_timer):
            if timer:
                timer.cancel()
        if self._paste_mode:
            self._paste_mode.take_kept()
        self.throttle.end_rest()
        await super().close(reason)

    def snapshot(self) -> Screen:
        """The screen now. All who ask between two changes get the same one."""
        if self._screen is None:
            self._screen = screen = self.terminal.snapshot()
            size = (screen.rows, screen.columns)
            if size != self._size:
                self._size = size
                self.line.resize(*size)
        return self._screen

    def visible_lines(self) -> tuple[str, ...]:
        """The screen's text, without what blank fields hide."""
        return shown_screen(self.snapshot()).lines

    def troubles(self) -> list[str]:
        troubles = super().troubles()
        if self._stop_lasts:
            troubles.append("stopped by the host's XOFF")
        elif self.line.backlog > 2 * HIGH_WATER:
            troubles.append("the host is not taking what is sent")
        if self.printer and self.printer.trouble:
            troubles.append(f"printer: {self.printer.trouble}")
        return troubles

    # What operators do

    def type(self, text: str) -> int:
        if self.terminal.state.locked:
            raise Refused(LOCKED)
        if len(text) == 1:
            self._at_keyboard(self.terminal.type, text, ("type", text))
            return 1
        self.check_typable(text)
        rest = iter(text)
        self._at_keyboard(self._type_until_locked, rest, ("type", text))
        return len(text) - length_hint(rest)

    def _type_until_locked(self, characters: Iterator[str]) -> None:
        for character in characters:
            self.terminal.type(character)
            if self.terminal.state.locked:
                return

    def strike(self, key: Key[Any]) -> None:
        if self.terminal.state.locked and not key.while_locked:
            raise Refused(LOCKED)
        self._at_keyboard(self.terminal.strike, key, ("press", key.name))

    def overtakes_paste(self, key: Key[Any]) -> bool:
        """Whether the key may be the very thing that a paste is waiting for."""
        if key.while_locked or not self.terminal.state.held:
            return key.while_locked
        return key.name.removeprefix("SHIFT+") == self.snapshot().held_for.removeprefix("SHIFT+")

    def point(self, x: int, y: int) -> None:
        self._at_keyboard(lambda dot: self.terminal.point(*dot), (x, y), ("point", f"{x} {y}"))

    def reset(self) -> None:
        self.input.cancel("the terminal was reset")
        for tap in self.key_taps:
            tap("reset", "")
        self.terminal.reset()
        self._work()

    def clear_stop(self) -> None:
        """Go on as if the host had said XON."""
        self.terminal.state.stopped = False
        self._work()

    def check_typable(self, text: str) -> None:
        self.terminal.encode(text)

    @property
    def ready_for_paste(self) -> bool:
        return super().ready_for_paste and not self.terminal.state.stopped and not self._blocked()

    def _at_keyboard(
        self, act: Callable[[Any], None], argument: object, note: tuple[str, str]
    ) -> None:
        """Keys that work within the terminal do so even while the line is down."""
        terminal = self.terminal
        if self.printer and self.printer.full:
            raise Refused(f"the printer cannot take more: {self.printer.trouble}")
        self.notice = ""
        try:
            act(argument)
        except TermhubError:
            raise
        except Exception:
            self._recover(f"{note[0]} at the keyboard")
        for tap in self.key_taps:
            tap(*note)
        sends = not _KEYED.isdisjoint(map(type, terminal.to_host))
        try:
            if sends:
                self.require_line()
                if not terminal.to_printer:  # the rest is done while the host works on its answer
                    self._send_out()
        except Refused:
            terminal.to_host = [e for e in terminal.to_host if type(e) not in _KEYED]
            raise
        finally:
            self._work(echo_due=sends)

    # The line and the printer

    def line_received(self, data: bytes) -> None:
        if not self._paste_mode or (data := self._paste_mode.strain(data)):
            self._take(data)

    def _take(self, data: bytes) -> None:
        before = self.last_received
        super().line_received(data)
        now = self.last_received
        if now - self.last_sent > DIALOGUE_TIME and self.config.bus is None:
            self.throttle.streamed(now, len(data), now - before)
        self.terminal.receive(data)
        if self._turn is None:
            self._work()
        else:
            self._regulate()

    def line_changed(self) -> None:
        if not self.line.status.up:
            self.terminal.state.stopped = False  # the host that said XOFF is gone
            if self._paste_mode:
                self._paste_mode.flush()
        self._work()
        super().line_changed()

    def line_writable(self) -> None:
        if self._was_blocked and self._turn is None:
            self._work()
        super().line_writable()

    def line_error(self, kind: LineError) -> None:
        while self._turn and not self.closed:  # it stands in its place among the bytes
            self._work()
        self.terminal.line_error(kind)
        self._work()

    def printer_changed(self) -> None:
        busy = bool(self.printer and self.printer.trouble)
        if busy != self.terminal.printer_busy:
            self.terminal.printer_busy = busy
            self.terminal.printer_changed()
        self._work()

    def printer_sent(self, data: bytes) -> None:
        if self.line.backlog <= HIGH_WATER:
            self.terminal.printer_sent(data)
            self._work()

    def _blocked(self) -> bool:
        return self.line.backlog > 2 * HIGH_WATER or bool(self.printer and self.printer.full)

    def _work(self, echo_due: bool = False) -> None:
        """Give the terminal one turn, and pass on all that came of it."""
        if self.closed:
            return
        if self._turn:
            self._turn.cancel()
            self._turn = None
        terminal = self.terminal
        self._was_blocked = self._blocked()
        if not self._was_blocked:
            waiting = bytes(terminal.state.pending)
            try:
                if terminal.work(time.perf_counter, time.perf_counter() + SLICE):
                    self._turn = self._loop.call_soon(self._work)
            except Exception:
                self._recover(f"the bytes {spell(waiting[:1000])}")
        self._screen = None
        self.version += 1
        if terminal.state.stopped != (self._stop_timer is not None):
            self._follow_stop()
        if terminal.checks_parity != self.line.checks_parity:
            self.line.set_parity_check(terminal.checks_parity)
        if terminal.to_printer:
            output, terminal.to_printer = terminal.to_printer, []
            if self.printer:
                self.printer.take(output)
        if terminal.to_host:
            self._send_out()
        self._regulate()
        if not echo_due:
            self.changed()
        else:
            self.echo.begin()
        self.input.go_on()

    def changed(self) -> None:
        self.echo.end()
        super().changed()

    def _regulate(self) -> None:
        self.throttle.set_room(len(self.terminal.state.pending) <= MAX_WAITING)

    def _send_out(self) -> None:
        events, self.terminal.to_host = self.terminal.to_host, []
        for event in events:
            if isinstance(event, bytearray):
                self.transmit(bytes(event))
            elif isinstance(event, Flow):
                self.line.write_urgent(event.code)
                self.bytes_out += 1
                for tap in self.taps:
                    tap.to_host(event.code)
            elif isinstance(event, Break):
                self.line.send_break()
            else:
                self._change_speed(event)
        self.throttle.end_rest()

    def _change_speed(self, event: SpeedChange | SpeedReset) -> None:
        if self.printer and (isinstance(event, SpeedReset) or event.port == "printer"):
            self.printer.set_speed(event)
        speed = self.line.speed
        if isinstance(event, SpeedReset):
            speed = self._configured_speed
        elif event.port == "line" and speed:
            speed = changed_speed(speed, event)
        if speed and speed != self.line.speed:
            self.line.set_speed(speed)

    def _follow_stop(self) -> None:
        if self._stop_timer is None:
            self._stop_timer = self._loop.call_later(LASTING_STOP, self._show_stop)
            self.line.pause_writing()
        else:
            self._stop_timer.cancel()
            self._stop_timer, self._stop_lasts = None, False
            self.line.resume_writing()

    def _show_stop(self) -> None:
        self._stop_lasts = True
        self.changed()

    def _recover(self, cause: str) -> None:
        """A fault in an emulator costs this session its screen, and no other anything."""
        if time.monotonic() - self._last_fault > 10:
            self._last_fault = time.monotonic()
            log.exception("%s: the terminal failed and was reset, on %s", self.name, cause)
        self.terminal.state.pending.clear()
        self.terminal.reset()
        self.tell("the terminal failed and was reset; the hub's log has the cause")
