"""The set of running sessions and buses, kept in step with the configuration."""

import asyncio
import logging
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import msgspec

from termhub import rights
from termhub.config.checks import station_clashes
from termhub.config.loader import read_session
from termhub.config.schema import RAW, Config, SessionConfig
from termhub.errors import ConfigError, NotFound, TermhubError, UsageError
from termhub.lines import Line, create_line
from termhub.logs import Faults
from termhub.rights import Identity, Right
from termhub.service import Service
from termhub.session.base import Session
from termhub.session.environment import Environments
from termhub.session.raw import RawSession
from termhub.session.terminal import TerminalSession
from termhub.terminals.registry import find_model
from termhub.terminals.terminal import Terminal
from termhub.validation import unknown

if TYPE_CHECKING:
    from termhub.hub.bus import Bus

log = logging.getLogger(__name__)

# A session goes on running through a change to any of these.
_LIVE_KEYS = [
    "description",
    "telnet",
    "tcp",
    "anonymous",
    "char_delay",
    "line_delay",
    "replay",
    "printer",
    "record",
    "record_keys",
]


S = TypeVar("S", bound=Service)


class Hub:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.sessions: dict[str, Session] = {}
        self.buses: dict[str, Bus] = {}
        self.added: dict[str, SessionConfig] = {}  # made with `termhub new`, not in the file
        self.services: list[Service] = []
        self.watchers: list[Callable[[], None]] = []  # called when sessions or rights change
        self.environments = Environments(config.state_dir)
        self.stopping = False
        self._changing = asyncio.Lock()
        self._faults = Faults("the hub")

    async def start(self) -> None:
        for service in self.services:
            await service.start()
        await self.reconfigure(self.config)

    async def stop(self) -> None:
        async with self._changing:
            self.stopping = True
            self._announce()
            await self._close(list(self.sessions), "the hub is stopping", for_good=False)
            await asyncio.gather(*(bus.close() for bus in self.buses.values()))
            for service in reversed(self.services):
                await service.stop()

    def service(self, kind: type[S]) -> S:
        """The hub's one service of this kind, made from the hub when it is first wanted."""
        for service in self.services:
            if isinstance(service, kind):
                return service
        make: Callable[..., S] = kind
        self.services.append(made := make(self))
        return made

    # Finding sessions

    def allowed(self, who: Identity, right: Right, session: str = "") -> bool:
        return rights.allowed(self.config, who, right, session)

    def require(self, who: Identity, right: Right, session: str = "") -> None:
        rights.require(self.config, who, right, session)

    def knows(self, who: Identity) -> bool:
        """Whether someone who got in earlier would still be let in."""
        if who.only is not None:
            return self.allowed(who, Right.WATCH, who.only)
        if who.credential and not who.credential():
            return False
        return who.owner or who.name in self.config.users

    def visible(self, who: Identity) -> list[Session]:
        return [s for s in self.sessions.values() if self.allowed(who, Right.WATCH, s.name)]

    def find(self, who: Identity, name: str, right: Right = Right.WATCH) -> Session:
        """A session that someone may not even watch is, for them, not there."""
        if name not in self.sessions or not self.allowed(who, Right.WATCH, name):
            raise NotFound(unknown("session", name, [each.name for each in self.visible(who)]))
        self.require(who, right, name)
        return self.sessions[name]

    # Changing the set

    async def add(self, name: str, table: Mapping[str, Any]) -> Session:
        """Open a session from the keys that it would have in the file."""
        config = await asyncio.to_thread(read_session, name, table, self.config.base)
        async with self._changing:
            if self.stopping:
                raise TermhubError("the hub is stopping")
            if name in self.sessions:
                raise TermhubError(f"there is a session named {name} already")
            if len(self.sessions) >= (most := self.config.limits.sessions):
                raise TermhubError(f"the hub has its limit of {most} sessions (limits.sessions)")
            if config.telnet or config.tcp:
                raise UsageError("a session with a port of its own belongs in the configuration")
            if config.bus is not None and config.bus not in self.buses:
                raise UsageError(unknown("bus", config.bus, self.buses))
            if clashes := list(station_clashes([*self._configs().values(), config])):
                raise ConfigError(clashes)
            self.added[name] = config
            await self._open([config])
            return self.sessions[name]

    async def remove(self, name: str) -> None:
        """One that is in the file comes back at the next reload or start."""
        async with self._changing:
            if name in self.sessions:
                self.added.pop(name, None)
                await self._close([name], "the session was closed", for_good=True)
                self._announce()

    async def reconfigure(self, config: Config) -> dict[str, list[str]]:
        """Apply a configuration, and say which sessions that opened, restarted and closed."""
        async with self._changing:
            old_buses, self.config = self.config.buses, config
            self._announce()
            wanted = self._wanted()
            buses = {name for name in self.buses if config.buses.get(name) != old_buses[name]}
            gone = [name for name in self.sessions if name not in wanted]
            altered = [
                name
                for name, session in self.sessions.items()
                if name in wanted
                and (session.config.bus in buses or not _same_wiring(session.config, wanted[name]))
            ]
            await self._close(gone, "the session was removed", for_good=True)
            await self._close(altered, "the session was reconfigured", for_good=False)
            await asyncio.gather(*(self.buses.pop(name).close() for name in buses))
            self._open_buses()
            for name, session in self.sessions.items():
                session.config = wanted[name]
            for service in self.services:
                await service.reconfigured()
            new = [name for name in wanted if name not in self.sessions]
            await self._open([wanted[name] for name in new])
            opened = [name for name in new if name not in altered]
            return {"opened": opened, "restarted": altered, "closed": gone}

    def _configs(self) -> dict[str, SessionConfig]:
        return {name: session.config for name, session in self.sessions.items()}

    def _wanted(self) -> dict[str, SessionConfig]:
        """The file's sessions, and those added ones that still fit beside them."""
        wanted = dict(self.config.sessions)
        for name, config in list(self.added.items()):
            homeless = config.bus is not None and (
                config.bus not in self.config.buses
                or any(station_clashes([*wanted.values(), config]))
            )
            if name in wanted or homeless:
                log.warning("%s: this added session gives way to the configuration", name)
                del self.added[name]
            else:
                wanted[name] = config
        return wanted

    def _open_buses(self) -> None:
        for name, config in self.config.buses.items():
            if name not in self.buses:
                from termhub.hub.bus import Bus

                self.buses[name] = Bus(config, log, self.environments)
                self.buses[name].start()

    async def _open(self, configs: list[SessionConfig]) -> None:
        on_ptys = (find_model(c.model) for c in configs if c.command and c.model != RAW)
        if lacking := self.environments.lacking(on_ptys):
            await asyncio.to_thread(self.environments.install, lacking)
        for config in configs:
            session = self._build(config)
            for service in self.services:
                await service.opening(session)
            self.sessions[config.name] = session
            session.start()
            await asyncio.sleep(0)
        order = [name for name in (*self.config.sessions, *self.added) if name in self.sessions]
        self.sessions = {name: self.sessions[name] for name in order}
        for name, bus in self.buses.items():
            bus.arrange([each.name for each in self.sessions.values() if each.config.bus == name])
        self._announce()

    def _build(self, config: SessionConfig) -> Session:
        if config.model == RAW:
            extra = {"TERM": config.term or "xterm"} | config.env
            env = self.environments.plain(extra) if config.command else ()
            spec = config.line_spec(env=env, kernel_xonxoff=True)
            return RawSession(config, create_line(spec, config.name))
        terminal = find_model(config.model).create(config.switches)
        return TerminalSession(config, self._line_for(config, terminal), terminal)

    def _line_for(self, config: SessionConfig, terminal: Terminal[Any, Any]) -> Line:
        if config.bus is not None:
            return self.buses[config.bus].tap(config.name, terminal)
        screen = terminal.snapshot()
        term = config.term or terminal.term
        env = (
            self.environments.for_terminal(term, config.env)
            if config.command
            else (("TERM", term),)
        )
        spec = config.line_spec(
            env=env,
            size=(screen.rows, screen.columns),
            mark_errors=True,
            **self.environments.pty_settings(term),
        )
        return create_line(spec, config.name)

    async def _close(self, names: Iterable[str], reason: str, *, for_good: bool) -> None:
        async def close(session: Session) -> None:
            await session.close(reason)
            for service in reversed(self.services):
                await service.closed(session, for_good)

        await asyncio.gather(*[close(self.sessions.pop(name)) for name in names])

    def _announce(self) -> None:
        for session in self.sessions.values():
            for operator in tuple(session.operators):
                who = operator.who
                if not self.knows(who):
                    self._faults.contain(operator.dismiss, f"{who.name} is no longer let in")
                elif not self.allowed(who, Right.WATCH, session.name):
                    reason = f"{who.name} may no longer watch {session.name}"
                    self._faults.contain(operator.dismiss, reason)
        for watcher in tuple(self.watchers):
            self._faults.contain(watcher)


def _same_wiring(old: SessionConfig, new: SessionConfig) -> bool:
    return msgspec.structs.replace(old, **{key: getattr(new, key) for key in _LIVE_KEYS}) == new
