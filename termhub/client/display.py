"""A text client's display: its size, what it can show, and the frames that are sent to it."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from termhub.client.channel import Channel, window_size
from termhub.client.redraw import RedrawScheduler
from termhub.display.ansi import AnsiPainter, PictureUpdate
from termhub.display.frame import Frame, Painter
from termhub.logs import ErrorLog

# One thread for all clients: more would only compete with the event loop for the GIL.
_ENCODER = ThreadPoolExecutor(1, "sixel")
# xterm remembers only 16 images for redrawing a window that was covered. So a picture that was
# changed in pieces is sent whole once it has been still for this many seconds.
RESEND_DELAY = 5.0


class Display:
    def __init__(self, channel: Channel, painter: Painter, draw: Callable[[], Frame]) -> None:
        self.painter = painter
        self.ansi = painter if isinstance(painter, AnsiPainter) else None
        self.size = window_size(channel)
        self.redraw = RedrawScheduler(self._paint, lambda: channel.buffered > 0)
        self._channel, self._draw = channel, draw
        self._faults = ErrorLog("drawing a plot")
        self._encoding = False
        self._resend: asyncio.TimerHandle | None = None
        self._modes = b""  # changes of mode, which go with the next frame
        self._bell = False

    @property
    def open(self) -> bool:
        return self.redraw.running

    def start(self, probe: bytes = b"") -> None:
        self._channel.write(self.painter.start() + probe)
        self.redraw.start()
        self.redraw.expect_response()

    def stop(self) -> None:
        if self.open:
            self.redraw.stop()
            self._channel.write(self.painter.stop())

    def refresh(self) -> None:
        self.redraw.request()

    def ring(self) -> None:
        self._bell = True

    def add(self, data: bytes) -> None:
        self._modes += data

    def _paint(self) -> bool:
        data = self.painter.paint(self._draw()) + self._modes
        if self._bell:
            data += self.painter.bell()
        self._modes, self._bell = b"", False
        if data:
            self._channel.write(data)
        if self.ansi and not self._encoding and (update := self.ansi.picture_update()):
            self._encoding = True
            future = asyncio.get_running_loop().run_in_executor(_ENCODER, update.encode)
            future.add_done_callback(
                partial(self._faults.contain, self._send_picture, self.ansi, update)
            )
            return True
        return bool(data)

    def _send_picture(
        self, ansi: AnsiPainter, update: PictureUpdate, encoded: asyncio.Future[tuple[bytes, str]]
    ) -> None:
        self._encoding = False
        if data := ansi.paint_picture(update, *encoded.result()):
            self._channel.write(data)
            if self._resend:
                self._resend.cancel()
            if update.shown:
                self._resend = encoded.get_loop().call_later(RESEND_DELAY, self._send_whole, ansi)
        if ansi.picture_update():
            self.refresh()

    def _send_whole(self, ansi: AnsiPainter) -> None:
        ansi.invalidate_picture()
        self.refresh()
