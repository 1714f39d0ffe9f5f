"""A multi-drop line: its bytes go to a chain of polling sessions, and their replies to it."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

import msgspec

from termhub.config.schema import BusConfig
from termhub.errors import UsageError
from termhub.hub.station_line import StationLine
from termhub.lines import Line, create_line
from termhub.logs import ErrorLog
from termhub.polling.analyser import Analyser, Counts, Side
from termhub.polling.chain import Chain
from termhub.polling.echo import EchoFilter
from termhub.polling.faults import FaultInjector, FaultSettings
from termhub.session.environment import Environments
from termhub.terminals.events import LineError
from termhub.terminals.terminal import Terminal
from termhub.validation import unknown

log = logging.getLogger(__name__)

MAX_BACKLOG = 64 << 10  # bytes of replies not yet sent, beyond which the center is not read
STALL_TIMEOUT = 0.5  # seconds for which one station may hold the whole line up
READ_SIZE = 256  # bytes from the center in one turn of the event loop

Watcher = Callable[[dict[str, Any]], None]


class Bus:
    def __init__(self, config: BusConfig, environments: Environments) -> None:
        self.name = config.name
        env = environments.plain(config.env) if config.command else ()
        self.line = create_line(config.line_spec(env=env, mark_errors=True), f"bus {self.name}")
        self.line.read_size = READ_SIZE
        self._errors = ErrorLog(f"bus {self.name}")
        self._members: dict[str, StationLine] = {}
        self._chain = Chain()
        self._echo = EchoFilter() if config.local_echo else None
        self._injector = FaultInjector(FaultSettings())
        self._delayed: deque[tuple[float, bytes]] = deque()
        self._delayed_bytes = 0
        self._delay_timer: asyncio.TimerHandle | None = None
        self._stall_timer: asyncio.TimerHandle | None = None
        self._analyser = Analyser()
        self._unanalysed: list[tuple[Side, bytes, float]] = []
        self._receiving = False
        self._watchers: list[Watcher] = []

    def start(self) -> None:
        self.line.start(self)

    async def close(self) -> None:
        for timer in (self._delay_timer, self._stall_timer):
            if timer:
                timer.cancel()
        await self.line.close()

    # Stations

    def line_for(self, name: str, terminal: Terminal[Any, Any]) -> Line:
        """A line for this terminal's session. It joins the bus when started."""
        if (station := terminal.station) is None:
            raise UsageError("a station on a bus needs the switch `poll_address`")
        return StationLine(name, station, self.name, self.line, self._reply, self._station_changed)

    def _station_changed(self, member: StationLine) -> None:
        if member.listener and self._members.get(member.name) is not member:
            self._members[member.name] = member
            self.arrange(self._members)
        elif not member.listener and self._members.get(member.name) is member:
            del self._members[member.name]
            self.arrange(self._members)
        else:
            self._update_reading()

    def arrange(self, names: Iterable[str]) -> None:
        """Chain the stations in this order, nearest the center first."""
        self._members = {
            name: self._members[name] for name in names if name in self._members
        } | self._members
        self._chain.arrange(member.drop for member in self._members.values())
        self._update_reading()

    # Monitoring and fault injection

    def describe(self) -> dict[str, Any]:
        """`stations` is in the chain's order; `others` are the other addresses that were called."""
        counts = dict(self._analyser.counts)
        counts.pop("", None)
        stations = [
            {
                "address": member.poll_address,
                "session": member.name,
                "traffic": member.station.has_traffic,
                **msgspec.to_builtins(counts.pop(member.poll_address, Counts())),
            }
            for member in self._members.values()
        ]
        printers = {
            member.station.addresses.printer: member.name for member in self._members.values()
        }
        others = [
            {"address": address, "printer_of": printers.get(address), **msgspec.to_builtins(count)}
            for address, count in sorted(counts.items())
        ]
        return {
            "name": self.name,
            "line": {"up": self.line.status.up, "text": self.line.status.text},
            "stations": stations,
            "others": others,
            "faults": msgspec.to_builtins(self._injector.faults),
            "injected": {"corrupted": self._injector.corrupted, "dropped": self._injector.dropped},
        }

    def watch(self, callback: Watcher) -> Callable[[], None]:
        """Have each of the analyser's entries passed on, until the returned function is called."""
        self._watchers.append(callback)
        return lambda: self._watchers.remove(callback) if callback in self._watchers else None

    def set_faults(self, faults: FaultSettings) -> None:
        """Replace the faults. A station to silence is named by its address or its session."""
        addresses = {member.poll_address: member.poll_address for member in self._members.values()}
        known = {name: member.poll_address for name, member in self._members.items()} | addresses
        for name in faults.silence:
            if name not in known:
                raise UsageError(unknown("station", name, known))
        silence = tuple(known[name] for name in faults.silence)
        self._injector = FaultInjector(msgspec.structs.replace(faults, silence=silence))
        log.info("bus %s: faults are now %s", self.name, msgspec.json.encode(faults).decode())
        self._update_reading()

    # The line's listener

    def line_received(self, data: bytes) -> None:
        now = time.time()
        if self._echo:
            data = self._echo.without_echo(data)
        if data := self._injector.stream(data):
            # The analyser waits until the reply is out.
            self._unanalysed.append(("center", data, now))
            self._receiving = True
            try:
                self._chain.receive(data)
            finally:
                self._receiving = False
                self._analyse()

    def line_error(self, kind: LineError) -> None:
        for member in tuple(self._members.values()):
            if member.listener and member.drop.connected and member.drop in self._chain.awake:
                self._errors.contain(member.listener.line_error, kind)

    def line_changed(self) -> None:
        if not self.line.status.up:
            self._delayed.clear()
            self._delayed_bytes = 0
            if self._echo:
                self._echo.clear()
        self._update_reading()
        for member in tuple(self._members.values()):
            member.update_status()
            if member.listener:
                self._errors.contain(member.listener.line_changed)

    def line_writable(self) -> None:
        self._update_reading()
        for member in tuple(self._members.values()):
            if member.listener:
                self._errors.contain(member.listener.line_writable)

    # Replies

    def _reply(self, data: bytes) -> None:
        if not (data := self._injector.frame(data)):
            return
        if self._injector.faults.delay or self._delayed:
            self._delayed.append((time.monotonic() + self._injector.faults.delay, data))
            self._delayed_bytes += len(data)
            if not self._delay_timer:
                self._send_delayed()
        else:
            self._transmit(data)
        if self.line.backlog + self._delayed_bytes > MAX_BACKLOG:
            self.line.pause_reading()

    def _send_delayed(self) -> None:
        self._delay_timer = None
        while self._delayed and self._delayed[0][0] <= time.monotonic():
            data = self._delayed.popleft()[1]
            self._delayed_bytes -= len(data)
            self._transmit(data)
        if self._delayed:
            wait = self._delayed[0][0] - time.monotonic()
            self._delay_timer = asyncio.get_running_loop().call_later(wait, self._send_delayed)
        self._update_reading()

    def _transmit(self, data: bytes) -> None:
        if not self.line.status.up:
            return
        self.line.write(data)
        if self._echo:
            self._echo.sent(data)
        self._unanalysed.append(("station", data, time.time()))
        if not self._receiving:
            self._analyse()

    def _analyse(self) -> None:
        pieces, self._unanalysed = self._unanalysed, []
        for piece in pieces:
            for entry in self._analyser.hear(*piece):
                for watcher in tuple(self._watchers):
                    self._errors.contain(watcher, msgspec.to_builtins(entry))

    # Back-pressure

    def _update_reading(self) -> None:
        """Wait for a station that has fallen behind, but not for one that has stalled."""
        silenced = self._injector.faults.silence
        for member in self._members.values():
            member.drop.connected = not member.stalled and member.poll_address not in silenced
        behind = any(member.paused and not member.stalled for member in self._members.values())
        if behind and not self._stall_timer:
            self._stall_timer = asyncio.get_running_loop().call_later(
                STALL_TIMEOUT, self._skip_stalled
            )
        elif self._stall_timer and not behind:
            self._stall_timer.cancel()
            self._stall_timer = None
        if behind or self.line.backlog + self._delayed_bytes > MAX_BACKLOG:
            self.line.pause_reading()
        else:
            self.line.resume_reading()

    def _skip_stalled(self) -> None:
        self._stall_timer = None
        for member in self._members.values():
            if member.paused and not member.stalled:
                log.warning("bus %s: %s takes no input, and is skipped", self.name, member.name)
                member.stalled = True
        self._update_reading()
