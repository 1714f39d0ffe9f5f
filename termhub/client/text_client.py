"""One operator's stay, from login to hang-up: which session they are at, and where keys go."""

import asyncio
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from termhub.client import status
from termhub.client.attachment import Attachment
from termhub.client.channel import Channel, Ignoring, hang_up, window_size
from termhub.client.display import Display
from termhub.client.input_queue import AT_ONCE, InputQueue
from termhub.client.menus import Menus
from termhub.client.panels import Menu, Panel
from termhub.client.raw_attachment import RawAttachment
from termhub.client.terminal_attachment import TerminalAttachment
from termhub.config.values import spell_hub_key
from termhub.display.ansi import PROBE, AnsiPainter, decodes_utf8
from termhub.display.frame import DEFAULT_CELL_SIZE, Frame, Painter
from termhub.display.keyboard import CellSize, CursorReport, Event, Features, KeyDecoder, Text
from termhub.display.layout import Graphics
from termhub.errors import TermhubError, UsageError
from termhub.hub.hub import Hub
from termhub.logs import escaped
from termhub.rights import Identity, Right
from termhub.session.raw import RawSession
from termhub.session.terminal import TerminalSession

ESCAPE_TIME = 0.025  # a lone ESC is a key once nothing has followed it for this long
PASTE_TIME = 5.0  # and a paste is over after this much silence, even if its end is not marked
_BEFORE_UTF8 = re.compile(r"vt\d+|ansi|dumb")


@dataclass(frozen=True)
class Request:
    """What the operator asked for, and what the way in knows of their terminal."""

    session: str | None = None  # None shows the list
    watch: bool = False
    transparent: bool = False  # the hub's key is off
    pinned: bool = False  # no other session can be reached
    stay: bool = True  # after the session's program has ended
    has_window: bool = True
    utf8: bool | None = None  # None has it found out
    escape_time: float = ESCAPE_TIME


class TextClient:
    def __init__(
        self,
        hub: Hub,
        who: Identity,
        channel: Channel,
        request: Request,
        painter: Painter | None = None,
        decoder: KeyDecoder | None = None,
    ) -> None:
        """Without a painter the operator has a modern terminal. Raises if they cannot get in;
        otherwise the caller attaches the client to the channel."""
        self.hub, self.who, self.channel, self.request = hub, who, channel, request
        self.size = window_size(channel)
        self.attachment: Attachment[Any] | None = None
        self.menus = Menus(self)
        self.input_queue = InputQueue(channel, self._take)
        self.with_status = False
        self.failed = False
        self.cell_size = DEFAULT_CELL_SIZE
        self._graphics: Graphics = "braille"
        self._transparent = request.transparent or not request.has_window
        self.panel: Panel | None = None
        self._decoder = decoder or KeyDecoder()
        self._escape_timer: asyncio.TimerHandle | None = None
        self._remark = ""  # shown with the list of sessions
        self._last_session = ""
        self._stale = False  # a key changed the window, and not through the session
        self._probing = False
        self._over = False
        self.ansi: AnsiPainter | None = None
        if painter is None:
            old = request.utf8 is None and _BEFORE_UTF8.fullmatch(channel.term)
            painter = self.ansi = AnsiPainter(utf8=request.utf8 is not False and not old)
        self.window = Display(channel, painter, self._draw)
        if request.session is not None:
            self.join(request.session)
        elif request.has_window:
            self.menus.sessions()
        else:
            names = ", ".join(session.name for session in hub.visible(who)) or "none"
            raise UsageError(f"name a session, or use ssh -t for a menu; there are: {names}")
        hub.watchers.append(self._hub_changed)
        self.window.refresh()

    @property
    def hub_key(self) -> str:
        return "" if self._transparent else self.hub.config.hub_key

    @property
    def key_name(self) -> str:
        return spell_hub_key(self.hub.config.hub_key)

    @property
    def hint(self) -> str:
        return f"{self.key_name} menu" if self.hub_key else ""

    @property
    def graphics(self) -> Graphics:
        unicode = self.ansi is not None and self.ansi.utf8
        return self._graphics if unicode or self._graphics == "sixel" else "ascii"

    # Coming and going

    def join(self, name: str) -> None:
        session = self.hub.find(self.who, name)
        if isinstance(session, TerminalSession) and not self.request.has_window:
            raise UsageError(f"{name} needs a terminal to draw on: use ssh -t")
        self._stand_up()
        self.panel, self._remark = None, ""
        if isinstance(session, TerminalSession):
            self.attachment = TerminalAttachment(self, session)
        else:
            assert isinstance(session, RawSession)
            self.attachment = RawAttachment(self, session)
        self.attachment.take()

    def resume(self) -> None:
        """Back from the list of sessions, to where the operator was."""
        if self.attachment:
            self.show(None)
        elif self._last_session in self.hub.sessions and self.hub.allowed(
            self.who, Right.WATCH, self._last_session
        ):
            self.join(self._last_session)
        else:
            self.end("goodbye")

    def dismissed(self, reason: str) -> None:
        if self.request.session is None and not self.hub.stopping and self.hub.knows(self.who):
            self._stand_up()
            self._remark, self._last_session = reason, ""
            self.menus.sessions()
            self.window.refresh()
        else:
            self.end(reason, failed=True)

    def end(self, farewell: str, *, failed: bool = False) -> None:
        if not self._over:
            self.failed = failed
            quiet = self._transparent and not failed
            self.input_queue.drop()
            try:
                self.closed()
            finally:
                hang_up(self.channel, "" if quiet else escaped(farewell))

    def _stand_up(self) -> None:
        if attachment := self.attachment:
            self.attachment, self._last_session = None, attachment.session.name
            attachment.leave()

    def _hub_changed(self) -> None:
        if self.hub.stopping:
            self.end("the hub is stopping", failed=True)
        elif not self.hub.knows(self.who):
            self.end(f"{self.who.name} is no longer let in", failed=True)
        else:
            self.window.refresh()

    # The window

    def open_window(self) -> None:
        if not self.window.open:
            self._probing = self.request.utf8 is None and bool(self.ansi and self.ansi.utf8)
            if self._probing:
                self._decoder.expect_cursor_report()
            self.window.start(PROBE if self._probing else b"")

    def show(self, panel: Panel | None) -> None:
        if isinstance(
            self.attachment, RawAttachment
        ):  # its bytes and a panel cannot share the screen
            self._stand_up()
        self.panel, self._stale = panel, True
        if panel:  # it learns its size by drawing, and keys may come before the next frame
            panel.draw(Frame.blank(*self.size))
        self.open_window()

    def complain(self, complaint: str) -> None:
        if self.window.open:
            self.window.ring()
        elif self.hub_key and not self.channel.buffered:
            self.channel.write(b"\a")
        if self.attachment:
            self.attachment.tell(complaint)
        else:
            self._remark = complaint

    def toggle_status(self) -> None:
        self.with_status = not self.with_status

    def toggle_utf8(self) -> None:
        if self.ansi:
            self.ansi.utf8 = not self.ansi.utf8

    def next_graphics(self) -> None:
        order: tuple[Graphics, ...] = ("braille", "blocks", "sixel")
        self._graphics = order[(order.index(self._graphics) + 1) % len(order)]

    def go_transparent(self) -> None:
        if self.attachment:
            self.attachment.tell(f"{self.key_name} is off; close the connection to leave")
        self._transparent = True

    def _draw(self) -> Frame:
        if isinstance(self.attachment, TerminalAttachment):
            frame = self.attachment.draw(self.with_status or isinstance(self.panel, Menu))
        else:
            frame = Frame.blank(*self.size)
        frame = self.panel.draw(frame) if self.panel else frame
        return status.with_tag(frame, self._remark) if self._remark else frame

    # The channel's handler

    def received(self, data: bytes) -> None:
        if self.input_queue.waiting or (len(data) > AT_ONCE and not self._passes_unseen):
            self.input_queue.add(data)
        else:
            self._take(data)

    @property
    def _passes_unseen(self) -> bool:
        return self._transparent and isinstance(self.attachment, RawAttachment)

    def _take(self, data: bytes) -> None:
        if type(self.attachment) is RawAttachment:
            data = self._take_raw(data)
        if self._over or isinstance(self.attachment, RawAttachment):
            return
        if self._escape_timer:
            self._escape_timer.cancel()
            self._escape_timer = None
        self._handle_all(self._decoder.feed(data))
        decoder = self._decoder
        if (decoder.waiting or decoder.pasting) and not (self._over or self.input_queue.waiting):
            delay = PASTE_TIME if decoder.pasting else self.request.escape_time
            self._escape_timer = asyncio.get_running_loop().call_later(
                delay, lambda: self._handle_all(decoder.end_paste() + decoder.flush())
            )

    def _take_raw(self, data: bytes) -> bytes:
        """Return what is left when the operator leaves the raw session."""
        while data and isinstance(self.attachment, RawAttachment):
            try:
                data = self.attachment.received(data)
            except TermhubError as error:
                data = data[1:]
                self.complain(str(error))
        return data

    def resized(self, rows: int, columns: int) -> None:
        self.size = window_size(self.channel)
        self.window.painter.invalidate()
        self.window.refresh()

    def break_received(self) -> None:
        if self.attachment:
            self._guarded(self.attachment.send_break)

    def writable(self) -> None:
        self.window.redraw.resume()

    def closed(self) -> None:
        self.input_queue.finish()
        if not self._over:
            self._over = True
            self.hub.watchers.remove(self._hub_changed)
            self.channel.attach(Ignoring())
            if self._escape_timer:
                self._escape_timer.cancel()
            try:
                self.window.stop()
            finally:
                self._stand_up()
                self.input_queue.hold(self.input_queue, False)

    def _handle_all(self, events: list[Event]) -> None:
        self.window.redraw.expect_response()
        self._stale = False
        for event in events:
            if isinstance(event, Text):
                self._handle_text(event.text)
            elif not self._learn(event):
                self._guarded(partial(self._handle, event))
        if self._stale:
            self.window.refresh()

    def _handle_text(self, text: str) -> None:
        start, key = 0, self.hub_key
        while start < len(text) and not self._over:
            if (
                type(self.attachment) is RawAttachment
            ):  # picked from the list, and typed at in one breath
                text, start = self._take_raw(text[start:].encode()).decode(errors="replace"), 0
                continue
            found = text.find(key, start) if key else -1
            end = start + 1 if self.panel or found == start else len(text) if found < 0 else found
            self._guarded(partial(self._handle, Text(text[start:end])))
            start = end

    def _handle(self, event: Event) -> None:
        if self._over:
            return
        if self.panel:
            self._stale = True
            self.panel.handle(event)
        elif isinstance(self.attachment, TerminalAttachment) and event == Text(self.hub_key):
            self.menus.main(self.attachment)
        elif self.attachment:
            self.attachment.handle(event)

    def _learn(self, event: Event) -> bool:
        """Take note of the client's answers to the painter's questions."""
        if not isinstance(event, CursorReport | Features | CellSize):
            return False
        match event:
            case CursorReport() if self._probing and self.ansi:
                self.ansi.utf8, self._probing = decodes_utf8(event), False
            case Features(sixel=True) if self.ansi:
                self._graphics = "sixel"
            case CellSize(height, width) if self.ansi:
                self.cell_size = self.ansi.cell_size = (height, width)
        self._stale = True
        return True

    def _guarded(self, action: Callable[[], None]) -> None:
        try:
            action()
        except TermhubError as error:
            self.complain(str(error))
