"""A printer on a line that stays open: a serial port, here or across the network."""

import asyncio
import contextlib
from collections.abc import Callable

from termhub.config.schema import PrinterConfig
from termhub.lines import DEFAULT_SPEED, LineError, Speed, create_line
from termhub.notation import SEVEN_BITS, XOFF, XON
from termhub.spool.job import Job
from termhub.spool.outlets.base import Listener, Outlet, Undelivered, hold_while_choked

OPENING_TIME = 1.0
LEAVING_TIME = 0.05  # for the last bytes to leave the driver, or for their loss to show
_FLOW_CODES = bytes(code | parity for code in XON + XOFF for parity in (0, 0x80))


class LineOutlet(Outlet):
    def __init__(self, config: PrinterConfig, listener: Listener) -> None:
        self._flow = config.flow
        self._listener = listener
        self._changed = asyncio.Event()
        self._dropped = ""  # how the line went down, if it has since the job began
        self._line = create_line(config.line_spec(kernel_xonxoff=True), f"printer {config.line}")
        self._line.start(self)

    async def begin(self, job: Job) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(OPENING_TIME):
                await self._until(lambda: self._line.status.up)
        if not self._line.status.up:
            raise Undelivered(self._line.status.text)
        self._dropped = ""

    async def write(self, data: bytes) -> None:
        await self._drain()
        self._line.write(data)
        await self._drain()

    async def end(self) -> None:
        await asyncio.sleep(LEAVING_TIME)
        await self._drain()

    async def abort(self) -> None:
        self._line.discard_output()

    async def close(self) -> None:
        await self._line.close()

    @property
    def connected(self) -> bool:
        return not self._dropped

    def set_speed(self, speed: Speed | None) -> None:
        speed = speed or DEFAULT_SPEED
        if self._line.speed and speed != self._line.speed:
            self._line.set_speed(speed)

    async def _drain(self) -> None:
        """Without CTS the driver would keep a short job to itself, and it would seem printed."""
        line = self._line

        def ready() -> bool:
            return not line.backlog and (self._flow != "rtscts" or line.status.cts is not False)

        await self._until(lambda: bool(self._dropped) or ready())
        if self._dropped:
            raise Undelivered(self._dropped)

    async def _until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            self._changed.clear()
            await self._changed.wait()

    # The line's listener

    def line_received(self, data: bytes) -> None:
        if self._flow == "xonxoff":  # those that no serial driver has taken out
            codes = data.translate(SEVEN_BITS)
            if XON in codes or XOFF in codes:
                stopped = codes.rfind(XOFF) > codes.rfind(XON)
                (self._line.pause_writing if stopped else self._line.resume_writing)()
                data = data.translate(None, _FLOW_CODES)
        if data:
            self._listener.device_sent(data)
            hold_while_choked(self._line, self._listener)

    def line_changed(self) -> None:
        if self._line.status.up:
            self._listener.retry_now()
        else:
            self._dropped = self._line.status.text
            self._line.resume_writing()  # the printer that said XOFF is gone
        self._changed.set()

    def line_writable(self) -> None:
        self._changed.set()

    def line_error(self, kind: LineError) -> None:
        """Not asked for."""
