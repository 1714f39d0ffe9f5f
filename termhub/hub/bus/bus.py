"""The bus: the line's bytes go to the chain of stations, and their replies to the line."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

import msgspec

from termhub.config.schema import BusConfig
from termhub.errors import UsageError
from termhub.hub.bus.tap import Tap
from termhub.lines import Line, create_line
from termhub.polling.analyser import Analyser, Counts, Side
from termhub.polling.chain import Chain
from termhub.polling.echo import EchoFilter
from termhub.polling.faults import Faults, Injector
from termhub.polling.station import Station
from termhub.session.environment import Environments
from termhub.terminals.events import LineError
from termhub.validation import unknown

MAX_BACKLOG = 64 << 10  # bytes of replies not yet sent, beyond which the center is not read
PATIENCE = 0.5  # seconds for which one station may hold the whole line up
SLICE = 256  # bytes from the center in one turn of the event loop

Watcher = Callable[[dict[str, Any]], None]


class Bus:
    def __init__(self, config: BusConfig, log: logging.Logger, environments: Environments) -> None:
        self.name = config.name
        env = environments.plain(config.env) if config.command else ()
        self.line = create_line(config.line_spec(env=env, mark_errors=True), f"bus {self.name}")
        self.line.read_size = SLICE
        self._log = log
        self._taps: dict[str, Tap] = {}
        self._chain = Chain()
        self._echo = EchoFilter() if config.local_echo else None
        self._injector = Injector(Faults())
        self._delayed: deque[tuple[float, bytes]] = deque()
        self._delayed_bytes = 0
        self._delay_timer: asyncio.TimerHandle | None = None
        self._patience: asyncio.TimerHandle | None = None
        self._analyser = Analyser()
        self._unanalysed: list[tuple[Side, bytes, float]] = []
        self._receiving = False
        self._watchers: list[Watcher] = []

    def start(self) -> None:
        self.line.start(self)

    async def close(self) -> None:
        for timer in (self._delay_timer, self._patience):
            if timer:
                timer.cancel()
        await self.line.close()

    # Stations

    def tap(self, name: str, terminal: object) -> Line:
        """A line for this terminal's session. It joins the bus when started."""
        station = getattr(terminal, "station", None)
        if not isinstance(station, Station):
            raise UsageError(f"{name}: a station on a bus must be an adm42 with a poll_address")
        return Tap(self, name, station)

    def join(self, tap: Tap) -> None:
        self._taps[tap.name] = tap
        self.arrange(self._taps)

    def leave(self, tap: Tap) -> None:
        if self._taps.get(tap.name) is tap:
            del self._taps[tap.name]
            self.arrange(self._taps)

    def arrange(self, names: Iterable[str]) -> None:
        """Chain the stations in this order, nearest the center first."""
        self._taps = {name: self._taps[name] for name in names if name in self._taps} | self._taps
        self._chain.arrange(tap.drop for tap in self._taps.values())
        self.regulate()

    # Watching and disturbing

    def describe(self) -> dict[str, Any]:
        """`stations` is in the chain's order; `others` are the other addresses that were called."""
        counts = dict(self._analyser.counts)
        counts.pop("", None)
        stations = [
            {
                "address": tap.address_on_bus,
                "session": tap.name,
                "traffic": tap.drop.station.has_traffic,
                **msgspec.to_builtins(counts.pop(tap.address_on_bus, Counts())),
            }
            for tap in self._taps.values()
        ]
        printers = {tap.drop.station.addresses.printer: tap.name for tap in self._taps.values()}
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

    def set_faults(self, faults: Faults) -> None:
        """Replace the faults. A station to silence is named by its address or its session."""
        addresses = {tap.address_on_bus: tap.address_on_bus for tap in self._taps.values()}
        known = {name: tap.address_on_bus for name, tap in self._taps.items()} | addresses
        for name in faults.silence:
            if name not in known:
                raise UsageError(unknown("station", name, known))
        silence = tuple(known[name] for name in faults.silence)
        self._injector = Injector(msgspec.structs.replace(faults, silence=silence))
        self._log.info("bus %s: faults are now %s", self.name, msgspec.json.encode(faults).decode())
        self.regulate()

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
        for tap in tuple(self._taps.values()):
            if tap.listener and tap.drop.connected and tap.drop in self._chain.awake:
                tap.listener.line_error(kind)

    def line_changed(self) -> None:
        if not self.line.status.up:
            self._delayed.clear()
            self._delayed_bytes = 0
            if self._echo:
                self._echo.clear()
        self.regulate()
        for tap in tuple(self._taps.values()):
            tap.follow_line()
            if tap.listener:
                tap.listener.line_changed()

    def line_writable(self) -> None:
        self.regulate()
        for tap in tuple(self._taps.values()):
            if tap.listener:
                tap.listener.line_writable()

    # Replies

    def reply(self, data: bytes) -> None:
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
        self.regulate()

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
                    watcher(msgspec.to_builtins(entry))

    # Back-pressure

    def regulate(self) -> None:
        """Wait for a station that has fallen behind, but not for one that is stuck."""
        silenced = self._injector.faults.silence
        for tap in self._taps.values():
            tap.drop.connected = not tap.stuck and tap.address_on_bus not in silenced
        behind = any(tap.paused and not tap.stuck for tap in self._taps.values())
        if behind and not self._patience:
            self._patience = asyncio.get_running_loop().call_later(PATIENCE, self._lose_patience)
        elif self._patience and not behind:
            self._patience.cancel()
            self._patience = None
        if behind or self.line.backlog + self._delayed_bytes > MAX_BACKLOG:
            self.line.pause_reading()
        else:
            self.line.resume_reading()

    def _lose_patience(self) -> None:
        self._patience = None
        for tap in self._taps.values():
            if tap.paused and not tap.stuck:
                self._log.warning(
                    "bus %s: %s takes no input: going on without", self.name, tap.name
                )
                tap.stuck = True
        self.regulate()
