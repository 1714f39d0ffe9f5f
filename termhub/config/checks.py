"""What can be wrong with values that are each right on their own, and what deserves a warning."""

import contextlib
import fnmatch
import os
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path

from termhub.config.files import guessed_line
from termhub.config.schema import (
    BUS_SCHEME,
    RAW,
    BusConfig,
    Config,
    ConsoleConfig,
    SessionConfig,
    Table,
    Wiring,
)
from termhub.lines import Address, parse_address
from termhub.polling.frames import printer_address
from termhub.validation import unknown

_FILES = ("authorized_keys", "host_key", "tls_certificate", "tls_key")
_WILDCARDS = ("0.0.0.0", "::")


def table(read: Table, faulty: Collection[str]) -> Iterator[str]:
    """Within one table. `faulty` are the keys that have been complained of already."""
    for key in _FILES:
        path = getattr(read, key, None)
        if path and not (os.path.isfile(path) and os.access(path, os.R_OK)):  # noqa: PTH113
            yield f"{key}: {path} is not a file that can be read"
    if isinstance(read, Wiring) and not {"line", "command", "speed"} & set(faulty):
        yield from _wiring(read)
    if isinstance(read, SessionConfig):
        yield from _session(read, faulty)
    if isinstance(read, Wiring) and read.flow == "xonxoff" and _polled(read):
        yield "a polled line cannot use XON/XOFF: a check character may have either value"
    if isinstance(read, Config) and os.path.isfile(read.state_dir):  # noqa: PTH113
        yield f"state_dir: {read.state_dir} is a file, not a folder"


def _polled(wiring: Wiring) -> bool:
    if isinstance(wiring, SessionConfig):
        return wiring.bus is not None or bool(wiring.switches.get("poll_address"))
    return isinstance(wiring, BusConfig)


def _wiring(wiring: Wiring) -> Iterator[str]:
    if bool(wiring.line) == bool(wiring.command):
        yield "give either `line` or `command`" + (", not both" if wiring.line else "")
    if wiring.command and not shutil.which(wiring.command[0], path=wiring.env.get("PATH")):
        yield f"the program {wiring.command[0]!r} was not found, or cannot be run"
    if wiring.cwd and not os.path.isdir(wiring.cwd):  # noqa: PTH112
        yield f"cwd: {wiring.cwd} is not a folder"
    if wiring.pace and not wiring.speed:
        yield "`pace` needs a `speed`"
    if (wiring.line or "").startswith(BUS_SCHEME) and not isinstance(wiring, SessionConfig):
        yield "only a session can be on a bus"


def _session(session: SessionConfig, faulty: Collection[str]) -> Iterator[str]:
    if session.model == RAW and (session.switches or session.printer):
        yield "a raw session has no terminal, so no switches and no printer"
    if session.tcp and session.model != RAW and "model" not in faulty:
        yield "a plain `tcp` port is for raw sessions: use `telnet`"
    if session.anonymous and not (session.telnet or session.tcp or {"telnet", "tcp"} & set(faulty)):
        yield "`anonymous` applies to the session's own port: give it `telnet`"
    station = session.model == "adm42" and "poll_address" in session.switches
    if session.bus is not None and not station:
        yield "a station on a bus must be an adm42 with the switch `poll_address`"


def whole(config: Config, declared: Mapping[str, Collection[str]]) -> Iterator[str]:
    """Between tables. `declared` has the names in each section, those of faulty tables too."""
    if len(config.sessions) > config.limits.sessions:
        yield f"sessions: there are more than limits.sessions, which is {config.limits.sessions}"
    for name, session in config.sessions.items():
        if session.bus is not None and session.bus not in declared["buses"]:
            yield f"sessions.{name}.line: {unknown('bus', session.bus, declared['buses'])}"
    for name, console in config.consoles.items():
        yield from (f"consoles.{name}.{problem}" for problem in _console(console, declared))
    yield from station_clashes(config.sessions.values())
    yield from _clashes(config, _wirings(config))


def _console(console: ConsoleConfig, declared: Mapping[str, Collection[str]]) -> Iterator[str]:
    if console.session and console.session not in declared["sessions"]:
        yield f"session: {unknown('session', console.session, declared['sessions'])}"
    if console.user and console.user not in declared["users"]:
        yield f"user: {unknown('user', console.user, declared['users'])}"


def station_clashes(sessions: Iterable[SessionConfig]) -> Iterator[str]:
    """Two stations on a bus must not answer to one address, their printers' included (3.10.4)."""
    owners: dict[tuple[str, str], tuple[str, str]] = {}
    groups: dict[tuple[str, object], str] = {}
    for session in sessions:
        address = session.switches.get("poll_address")
        if session.bus is None or not isinstance(address, str) or len(address) != 2:
            continue
        groups[session.bus, str(session.switches.get("group_poll_address"))] = session.name
        printer = printer_address(address)
        for role, claimed in (("address", address), ("printer address", printer)):
            other, other_role = owners.setdefault((session.bus, claimed), (session.name, role))
            if other != session.name:
                yield (
                    f"buses.{session.bus}: {claimed!r} is both the {other_role} of {other} "
                    f"and the {role} of {session.name}"
                )
                break
    for (bus, claimed), (owner, role) in owners.items():
        if (member := groups.get((bus, claimed))) and member != owner:
            yield (
                f"buses.{bus}: {claimed!r} is both the {role} of {owner} "
                f"and the group poll address of {member}"
            )


def _wirings(config: Config) -> dict[str, Wiring]:
    sections: dict[str, Mapping[str, Wiring]] = {
        "sessions": config.sessions,
        "buses": config.buses,
        "consoles": config.consoles,
    }
    return {
        f"{section}.{name}": wiring
        for section, tables in sections.items()
        for name, wiring in tables.items()
    }


def _printers(config: Config) -> dict[str, Wiring]:
    """One that is shared is in the place of its first session."""
    firsts: dict[str, tuple[str, Wiring]] = {}
    for name, session in config.sessions.items():
        if session.printer:
            firsts.setdefault(repr(session.printer), (f"sessions.{name}.printer", session.printer))
    return dict(firsts.values())


def _ports(config: Config, wirings: Mapping[str, Wiring]) -> dict[str, Address]:
    return config.listeners() | {
        f"{place}.line": parse_address(wiring.line.removeprefix("listen://").rstrip("/"))
        for place, wiring in wirings.items()
        if wiring.line and wiring.line.startswith("listen://")
    }


def _clashes(config: Config, wirings: Mapping[str, Wiring]) -> Iterator[str]:
    yield from _port_clashes(_ports(config, wirings))
    yield from _device_clashes(wirings)


def _port_clashes(ports: Mapping[str, Address]) -> Iterator[str]:
    by_port: dict[int, list[tuple[str, Address]]] = {}
    for place, address in ports.items():
        for other, taken in by_port.get(address.port, []) if address.port else []:
            if taken.host == address.host or {taken.host, address.host} & set(_WILDCARDS):
                yield f"{place}: port {address.port} is also that of {other}"
        by_port.setdefault(address.port, []).append((place, address))


def _device_clashes(wirings: Mapping[str, Wiring]) -> Iterator[str]:
    users: dict[str, str] = {}
    for place, wiring in wirings.items():
        if wiring.line and "://" not in wiring.line:
            other = users.setdefault(os.path.realpath(wiring.line), place)
            if other != place:
                yield f"{place}.line: {wiring.line} is also the line of {other}"


def exposure(config: Config, place: str, address: Address) -> str | None:
    """The warning that the port of `place` deserves, were it at `address`."""
    table = {"telnet": config.telnet, "web": config.web}.get(place)
    if address.is_loopback or place == "ssh" or (table and table.tls_certificate):
        return None
    session = config.sessions.get(place.removeprefix("sessions.").rpartition(".")[0])
    if place == "metrics" or place.endswith(".line") or (session and session.anonymous):
        return f"{place}: anyone who can reach {address} gets in without a login"
    return f"{place}: {address} is beyond loopback and in clear text, passwords included"


def warnings(config: Config) -> Iterator[str]:
    """What works as written, but may not be what was meant."""
    yield from _guessed_encoding(config.path)
    wirings = _wirings(config) | _printers(config)
    yield from _clashes(config, wirings)  # those without a printer are faults, so there are none
    for place, address in _ports(config, wirings).items():
        if warning := exposure(config, place, address):
            yield warning
    for name, user in config.users.items():
        for pattern in (*user.operate, *user.watch):
            if pattern != "*" and not fnmatch.filter(config.sessions, pattern):
                yield f"users.{name}: {pattern!r} matches no session in this file"
    secrets = [table.tls_key for table in (config.telnet, config.web) if table]
    secrets += [config.ssh.host_key] if config.ssh else []
    secrets += [config.path] if any(user.password_hash for user in config.users.values()) else []
    for path in secrets:
        if path and _world_readable(path):
            yield f"{path} holds secrets, and every user can read it: chmod 600"


def _guessed_encoding(path: Path | None) -> Iterator[str]:
    with contextlib.suppress(OSError):
        if path and path.is_file() and (line := guessed_line(path.read_bytes())):
            yield f"{path}: line {line} is not UTF-8, so the file is read as Windows-1252"


def _world_readable(path: Path) -> bool:
    return path.exists() and bool(path.stat().st_mode & 0o004)
