"""An attachment to an emulated terminal: its screen in the window, and modern keys as its keys."""

import asyncio
import math
import time
from typing import TYPE_CHECKING

from termhub.client import status
from termhub.client.attachment import Attachment
from termhub.display.frame import Frame
from termhub.display.keyboard import Event, Mouse, Paste, Press, Text
from termhub.display.layout import Viewport
from termhub.errors import UsageError
from termhub.session.key_input import KeyInput
from termhub.session.terminal import TerminalSession

if TYPE_CHECKING:
    from termhub.client.text_client import TextClient

NOTICE_TIME = 4.0
_TOLD_TO_QUIT = 1.0  # seconds from the last key to the program's end
_PANS = {"Ctrl+Up": (-3, 0), "Ctrl+Down": (3, 0), "Ctrl+Left": (0, -10), "Ctrl+Right": (0, 10)}


class TerminalAttachment(Attachment[TerminalSession]):
    def __init__(self, client: "TextClient", session: TerminalSession) -> None:
        super().__init__(client, session)
        self.key_input = KeyInput(session, self.permit, self._complain)
        self._viewport = Viewport()
        self._bells = session.terminal.bells
        self._has_keypad = session.terminal.model.keyboard.bound_to("Keypad0") is not None
        self._last_key = -math.inf
        self._notice = ""
        self._notice_timer: asyncio.TimerHandle | None = None

    def take(self) -> None:
        self.client.open_window()
        has_bar = Viewport.bar_fits(self.session.snapshot(), self.client.size[0])
        if self.client.hub_key and not has_bar:
            self.tell(self.client.hint)
        super().take()

    def leave(self) -> None:
        self._clear_notice()
        super().leave()

    def changed(self) -> None:
        # A program that ends by itself leaves its screen to be read; one told to quit does not.
        if self.finished and time.monotonic() - self._last_key < _TOLD_TO_QUIT:
            asyncio.get_running_loop().call_soon(self.client.end, "")
        self.client.window.refresh()

    def tell(self, notice: str) -> None:
        self._clear_notice()
        self._notice = notice
        self._notice_timer = asyncio.get_running_loop().call_later(NOTICE_TIME, self._expire)
        self.changed()

    def draw(self, with_status: bool) -> Frame:
        client, session = self.client, self.session
        screen, (rows, columns) = session.snapshot(), client.size
        if self._bells != session.terminal.bells:
            self._bells = session.terminal.bells
            client.window.ring()
        client.window.add(client.window.painter.mouse(screen.crosshair is not None))
        if client.ansi:
            client.window.add(client.ansi.keypad(self._has_keypad))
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
            bar = status.bar(urgent, usual, client.hint, columns)
        frame = self._viewport.compose(
            screen,
            rows,
            columns,
            bar=bar,
            show_status=with_status,
            graphics=client.graphics,
            cell_size=client.cell_size,
        )
        if urgent and not has_bar and not frame.picture:
            frame = status.with_tag(frame, " | ".join(urgent))
        return frame

    def type(self, text: str) -> None:
        self._note_key(follow=True)
        if text in ("\r", "\x03") and self.finished:
            self.client.end("")
        else:
            self.key_input.type(text)

    def handle(self, event: Event) -> None:
        if isinstance(event, Text):
            self.type(event.text)
            return
        self._note_key(follow=not (isinstance(event, Press) and event.name in _PANS))
        match event:
            case Press(name):
                self._press(name)
            case Paste(too_long=True):
                raise UsageError("nothing was sent: a paste may be at most 1 MiB")
            case Paste(text):
                self.key_input.paste(text)
            case Mouse(row, column, pressed=True):
                if dot := self._viewport.dot_at(row, column):
                    self.key_input.point(*dot)

    def _note_key(self, *, follow: bool) -> None:
        if self._notice:
            self._expire()
        if follow and not self._viewport.following:
            self._viewport.following = True
            self.changed()
        if not self.session.program_ended:
            self._last_key = time.monotonic()

    def _press(self, name: str) -> None:
        """The model has the first claim on a key, and then the window."""
        bound = self.session.terminal.model.keyboard.bound_to(name)
        if not bound and name in _PANS:
            self._viewport.pan(*_PANS[name])
            self.changed()
        elif not bound and name in ("Shift+PageUp", "WheelUp"):
            self.client.menus.scrollback(self)
        elif name != "WheelDown":
            self.key_input.press(name)

    def _complain(self, complaint: str) -> None:
        if self.client.attachment is self:
            self.client.complain(complaint)

    def _expire(self) -> None:
        self._clear_notice()
        self.changed()

    def _clear_notice(self) -> None:
        if self._notice_timer:
            self._notice_timer.cancel()
        self._notice, self._notice_timer = "", None
