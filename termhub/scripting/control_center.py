"""`termhub.ControlCenter`: the control center of `termhub.polling`, on a real line."""

import asyncio
import contextlib
import math
import time
from collections import deque
from collections.abc import AsyncIterator, Callable, Iterable
from typing import Literal, Self, TypeVar

from termhub.errors import TermhubError, UsageError
from termhub.lines import LineSpec, check_url, create_line, parse_speed
from termhub.lines.speed import DEFAULT_SPEED
from termhub.notation import EOT
from termhub.polling import requests
from termhub.polling.addresses import checked, expand
from termhub.polling.center import Center, Settings
from termhub.polling.echo import EchoFilter
from termhub.polling.requests import Message, Presence, Request

MAX_UNREAD = 1000  # messages, beyond which polling waits for the program
MAX_QUEUED = 1000  # requests, beyond which the program waits for the line
MAX_BACKLOG = 1 << 17
CONNECT_TIMEOUT = 5.0

R = TypeVar("R", bound=Request)


class ControlCenter:
    """Polls ADM-42 stations, real or emulated, and sends to them. See docs/polling.md.

    async with ControlCenter("tcp://127.0.0.1:7100", stations="AA-AG") as center:
        async for message in center:
            await center.send(message.station, "THANK YOU")
    """

    def __init__(
        self,
        line: str,
        *,
        stations: str | Iterable[str] = (),
        groups: str | Iterable[str] = (),
        speed: str | int | None = None,
        flow: Literal["none", "rtscts"] = "none",
        local_echo: bool = False,
        timeout: float = Settings.timeout,
        retries: int = Settings.retries,
        interval: float = Settings.interval,
        busy_timeout: float = Settings.busy_timeout,
        numbered: bool = False,
        contention: bool = False,
        on_presence: Callable[[str, bool], object] | None = None,
    ) -> None:
        check_url(line)
        if flow not in ("none", "rtscts"):
            raise UsageError(
                f"flow is 'none' or 'rtscts', not {flow!r}: a check character may be XON or XOFF"
            )
        spec = LineSpec(
            url=line, speed=parse_speed(speed) if speed else None, flow=flow, mark_errors=True
        )
        wire_speed = spec.speed or (None if "://" in line else DEFAULT_SPEED)
        settings = Settings(
            timeout=timeout,
            retries=retries,
            interval=interval,
            busy_timeout=busy_timeout,
            numbered=numbered,
            contention=contention,
            character_time=1 / wire_speed.characters_per_second if wire_speed else 0.0,
        )
        self._center = Center(settings)
        for address in _addresses(stations, step=2):
            self._center.add_station(address)
        for address in _addresses(groups, step=1):
            self._center.add_station(address, group=True)
        self._driver = _Driver(self._center, spec, local_echo, on_presence)
        self._queue_slots = asyncio.Semaphore(MAX_QUEUED)

    async def __aenter__(self) -> Self:
        """Open the line. A `listen://` line waits for a connection; others, five seconds."""
        await self._driver.open()
        return self

    async def __aexit__(self, *_exception: object) -> None:
        await self._driver.close()

    # The poll list

    @property
    def stations(self) -> dict[str, bool]:
        """The poll list; False marks an address that has fallen silent."""
        return self._center.stations

    def add_station(self, address: str, *, group: bool = False) -> None:
        self._center.add_station(address, group=group)
        self._driver.advance()

    def remove_station(self, address: str) -> None:
        self._center.remove_station(address)

    async def scan(self, addresses: str | Iterable[str] = "AA-ZZ") -> list[str]:
        """The addresses that answer a poll. Their messages stay where they are."""
        probes = [requests.Probe(address) for address in _addresses(addresses, step=1)]
        return [probe.address for probe in probes if (await self._do(probe)).answered]

    # From the stations

    async def receive(self) -> Message:
        """The next message. Those that came before the center closed can still be had."""
        async for message in self:
            return message
        raise TermhubError("the control center is closed")

    async def __aiter__(self) -> AsyncIterator[Message]:
        while message := await self._driver.next_message():
            yield message

    async def fetch(self, address: str, what: str = "page") -> Message:
        """Force a send of "line", "page" or "message"; with "-all", protected text too."""
        message = (await self._do(requests.fetch(address, what))).message
        assert message
        return message

    # To the stations. Each returns on the ACK, or raises TermhubError.

    async def send(self, address: str, text: str | bytes, *, fast: bool = False) -> None:
        """Select, which waits while the station is busy; or fast select, which does not."""
        await self._do(requests.select(address, text, fast=fast))

    async def send_sequential(self, addresses: str | Iterable[str], text: str | bytes) -> None:
        """To several stations. Only the last answers, and the others take it unless busy."""
        await self._do(requests.sequential(_addresses(addresses, step=2), text))

    async def broadcast(self, address: str, text: str | bytes, *, group: str | None = None) -> None:
        """To all stations, or all in a group. The one with `address` answers."""
        await self._do(requests.broadcast(address, text, group))

    async def print(self, address: str, text: str | bytes) -> None:
        """To the printer of the station with this address."""
        await self._do(requests.printout(address, text))

    async def _do(self, request: R) -> R:
        async with self._queue_slots:
            await self._driver.do(request)
        return request


def _addresses(given: str | Iterable[str], step: int) -> list[str]:
    return expand(given, step) if isinstance(given, str) else [checked(each) for each in given]


class _Driver:
    """Gives the center its bytes and its clock."""

    def __init__(
        self,
        center: Center,
        spec: LineSpec,
        local_echo: bool,
        on_presence: Callable[[str, bool], object] | None,
    ) -> None:
        self._center = center
        self._line = create_line(spec, "control center")
        self._listens = str(spec.url).lower().startswith("listen://")
        self._echo = EchoFilter() if local_echo else None
        self._on_presence = on_presence
        self._state: Literal["new", "opening", "open", "closed"] = "new"
        self._changed = asyncio.Event()
        self._unread: deque[Message] = deque()
        self._waiting: dict[Request, asyncio.Future[None]] = {}
        self._timer: asyncio.TimerHandle | None = None

    async def open(self) -> None:
        if self._state != "new":
            raise UsageError("a control center can be opened only once")
        self._state = "opening"
        self._line.start(self)
        deadline = time.monotonic() + CONNECT_TIMEOUT
        try:
            while not self._line.status.up:
                bound = self._listens and self._line.address
                if not bound and time.monotonic() > deadline:
                    raise TermhubError(f"the line did not come up: {self._line.status.text}")
                await self._change(within=0.5)
        except BaseException:
            await self.close()
            raise
        self._state = "open"
        self.advance()

    async def close(self) -> None:
        self._state = "closed"
        if self._timer:
            self._timer.cancel()
        if self._center.in_exchange:
            self._line.write(EOT)  # the station keeps whatever has not been acknowledged
        for request in tuple(self._waiting):
            request.error = TermhubError(
                f"the control center closed before {request.address} was done"
            )
            self._finish(request)
        self._changed.set()
        await self._line.close()

    async def do(self, request: Request) -> None:
        if self._state != "open":
            raise UsageError("the control center is not open: use it in `async with`")
        self._waiting[request] = done = asyncio.get_running_loop().create_future()
        self._center.submit(request)
        try:
            self.advance()
            await done
        finally:
            self._waiting.pop(request, None)
            self._center.withdraw(request)
        if not self._line.status.up and (request.error or isinstance(request, requests.Probe)):
            raise TermhubError(f"the line is down: {self._line.status.text}")
        if request.error:
            raise request.error

    async def next_message(self) -> Message | None:
        if self._state == "new":
            raise UsageError("the control center is not open: use it in `async with`")
        while not self._unread:
            if self._state == "closed":
                return None
            await self._change()
        message = self._unread.popleft()
        if not self._center.accepting:
            self.advance()
        return message

    async def _change(self, within: float | None = None) -> None:
        self._changed.clear()
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._changed.wait(), within)

    def advance(self) -> None:
        if self._state == "open":
            self._center.accepting = self._line.status.up and len(self._unread) < MAX_UNREAD
            self._center.advance(time.monotonic())
            self._flush()

    def _flush(self) -> None:
        center = self._center
        if (data := center.take_sent()) and self._line.backlog < MAX_BACKLOG:
            self._line.write(data)
            if self._echo:
                self._echo.sent(data)
        loop = asyncio.get_running_loop()
        for event in center.take_events():
            if isinstance(event, Message):
                self._unread.append(event)
                center.accepting = len(self._unread) < MAX_UNREAD
                self._changed.set()
            elif not isinstance(event, Presence):
                self._finish(event)
            elif self._on_presence:
                loop.call_soon(self._on_presence, event.station, event.answering)
        if self._timer:
            self._timer.cancel()
        if center.deadline < math.inf:
            # A time-out waits one loop iteration, so that a reply already here is read first.
            wait = max(0.001, center.deadline - time.monotonic())
            self._timer = loop.call_later(wait, self._time_out)

    def _time_out(self) -> None:
        self._timer = asyncio.get_running_loop().call_later(0.001, self.advance)

    def _finish(self, request: Request) -> None:
        done = self._waiting.get(request)
        if done and not done.done():
            done.set_result(None)

    # The line's listener

    def line_received(self, data: bytes) -> None:
        if self._echo:
            data = self._echo.without_echo(data)
        if data and self._state == "open":
            self._center.receive(data, time.monotonic())
            self._flush()

    def line_changed(self) -> None:
        if self._echo and not self._line.status.up:
            self._echo.clear()
        self._changed.set()
        self.advance()

    def line_writable(self) -> None: ...

    def line_error(self, kind: str) -> None:
        self._center.line_error()
