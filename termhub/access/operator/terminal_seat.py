"""A seat at an emulated terminal: its screen in the window, and modern keys as its keys."""

import asyncio
import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from termhub.access.operator import status
from termhub.access.operator.seat import Seat
from termhub.display.frame import Frame
from termhub.display.keyboard import Event, Mouse, Paste, Press, Text
from termhub.display.layout import Viewport
from termhub.errors import UsageError
from termhub.hub.terminal_session import TerminalSession
from termhub.terminals.keyboard import Key

if TYPE_CHECKING:
    from termhub.access.operator.visit import Visit

NOTICE_TIME = 4.0
_TOLD_TO_QUIT = 1.0  # seconds from the last key to the program's end
_LONGEST_KEYED_RUN = 256  # more than this at once is a paste from a client that does not say so
_KEYPAD = {"Enter": "\r", "Plus": "+", "Minus": "-", "Period": ".", "Comma": ",", "Equal": "="}
_KEYPAD |= {"Multiply": "*", "Divide": "/"} | {digit: digit for digit in "0123456789"}

_PANS = {"Ctrl+Up": (-3, 0), "Ctrl+Down": (3, 0), "Ctrl+Left": (0, -10), "Ctrl+Right": (0, 10)}


class TerminalSeat(Seat[TerminalSession]):
    def __init__(self, visit: "Visit", session: TerminalSession) -> None:
        super().__init__(visit, session)
        self._viewport = Viewport()
        self._bells = session.terminal.bells
        self._has_keypad = session.terminal.model.keyboard.bound_to("Keypad0") is not None
        self._typed = False
        self._notice = ""
        self._notice_timer: asyncio.TimerHandle | None = None

    def take(self) -> None:
        self.visit.open_window()
        if (
            not Viewport.bar_fits(self.session.snapshot(), self.visit.size[0])
            and self.visit.hub_key
        ):
            self.tell(self.visit.hint)
        super().take()

    def leave(self) -> None:
        self._clear_notice()
        super().leave()

    def changed(self) -> None:
        # A program that ends by itself leaves its screen to be read; one told to quit does not.
        if (
            self.finished
            and time.monotonic() - self.session.last_sent < _TOLD_TO_QUIT
            and self._typed
        ):
            asyncio.get_running_loop().call_soon(self.visit.end, "")
        self.visit.window.refresh()

    def tell(self, notice: str) -> None:
        self._clear_notice()
        self._notice = notice
        self._notice_timer = asyncio.get_running_loop().call_later(NOTICE_TIME, self._expire)
        self.changed()

    def draw(self, with_status: bool) -> Frame:
        visit, session = self.visit, self.session
        screen, (rows, columns) = session.snapshot(), visit.size
        if self._bells != session.terminal.bells:
            self._bells = session.terminal.bells
            visit.window.ring()
        visit.window.add(visit.window.painter.mouse(screen.crosshair is not None))
        if visit.ansi:
            visit.window.add(visit.ansi.keypad(self._has_keypad))
        urgent = status.alerts(session, screen)
        if self.finished:
            urgent.append("RETURN leaves")
        if self._notice:
            urgent.insert(0, self._notice)
        has_bar = with_status or Viewport.bar_fits(screen, rows)
        bar = ""
        if has_bar or screen.bitmap:
            usual = (
                f"{session.name} ({session.config.model})",
                "" if self.may_type else "WATCHING",
                " ".join(screen.lamps),
                status.line_state(session) if session.line.status.up else "",
                status.company(session),
            )
            bar = status.bar(urgent, usual, visit.hint, columns)
        frame = self._viewport.compose(
            screen,
            rows,
            columns,
            bar=bar,
            show_status=with_status,
            graphics=visit.graphics,
            cell_size=visit.cell_size,
        )
        if urgent and not has_bar and not frame.picture:
            frame = status.with_tag(frame, " | ".join(urgent))
        return frame

    def handle(self, event: Event) -> None:
        if self._notice:
            self._expire()
        if not self._viewport.following and not (isinstance(event, Press) and event.name in _PANS):
            self._viewport.following = True
            self.changed()
        self._typed = True
        match event:
            case Text("\r" | "\x03") if self.finished:
                self.visit.end("")
            case Text("\x03") if self.session.typist.progress:
                self.permit()
                self.session.typist.cancel("it was cancelled")
            case Text(text):
                self._type(text)
            case Press(name):
                self._press(name)
            case Paste(too_long=True):
                raise UsageError("nothing was sent: a paste may be at most 1 MiB")
            case Paste(text):
                self.paste(text)
            case Mouse(row, column, pressed=True):
                if dot := self._viewport.dot_at(row, column):
                    self._act(partial(self.session.point, *dot))

    def strike(self, key: Key[Any]) -> None:
        if key.while_locked:  # it may be what a waiting paste is waiting for
            self.permit()
            self.session.strike(key)
        else:
            self._act(partial(self.session.strike, key))

    def paste(self, text: str, verbatim: bool = False) -> None:
        self.permit()
        paste = self.session.typist.paste(text, self.permit, verbatim=verbatim)
        paste.done.add_done_callback(self._pasted)

    def _pasted(self, done: "asyncio.Future[str | None]") -> None:
        if (reason := done.result()) and self.visit.seat is self:
            self.visit.complain(f"paste: {reason}")

    def _type(self, text: str) -> None:
        config = self.session.config
        slow = len(text) > 1 and (config.char_delay or config.line_delay)
        if slow or len(text) > _LONGEST_KEYED_RUN:
            self.paste(text, verbatim=True)
        else:
            self._act(partial(self.session.type, text))

    def _press(self, name: str) -> None:
        model = self.session.terminal.model
        if key := model.keyboard.bound_to(name):
            self.strike(key)
        elif name in _PANS:
            self._viewport.pan(*_PANS[name])
            self.changed()
        elif name.startswith("Alt+") and len(name) == 5:
            self._act(partial(self.session.type, "\x1b" + name[-1]))
        elif name.removeprefix("Keypad") in _KEYPAD:
            self._type(_KEYPAD[name.removeprefix("Keypad")])
        elif name in ("Shift+PageUp", "WheelUp"):
            self.visit.menus.scrollback(self)
        elif name != "WheelDown":
            self.tell(f"the {model.title} has no key for {name}")

    def _act(self, stroke: Callable[[], None]) -> None:
        self.permit()
        self.session.typist.key(stroke)

    def _expire(self) -> None:
        self._clear_notice()
        self.changed()

    def _clear_notice(self) -> None:
        if self._notice_timer:
            self._notice_timer.cancel()
        self._notice, self._notice_timer = "", None
