"""From a TOML document to a Config, with every problem reported in one go."""

import string
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from termhub.errors import ConfigError, UsageError
from termhub.hub.config import checks, values
from termhub.hub.config.files import read_document
from termhub.hub.config.schema import (
    RAW,
    BusConfig,
    Config,
    ConsoleConfig,
    Limits,
    Listening,
    PrinterConfig,
    RecordingConfig,
    SessionConfig,
    SpoolConfig,
    SshConfig,
    Table,
    TlsListening,
    UserConfig,
    WebConfig,
)
from termhub.lines import Address, parse_address
from termhub.terminals.registry import find_model
from termhub.validation import read_struct, unknown

T = TypeVar("T", bound=Table)

LONGEST_RANGE = 4096

_SINGLE: dict[str, type[Table]] = {
    "ssh": SshConfig,
    "telnet": TlsListening,
    "web": WebConfig,
    "metrics": Listening,
    "limits": Limits,
    "spool": SpoolConfig,
    "recording": RecordingConfig,
}
_NAMED: dict[str, type[Table]] = {
    "users": UserConfig,
    "buses": BusConfig,
    "consoles": ConsoleConfig,
}
_PLAIN = ("state_dir", "hub_key")


def load_config(path: Path) -> Config:
    try:
        return read_config(read_document(path), path)
    except ConfigError:
        raise
    except UsageError as error:
        raise ConfigError([str(error)]) from None


def read_config(document: Mapping[str, Any], path: Path) -> Config:
    reader = _Reader(path.parent)
    config = reader.config(document, path)
    declared = {key: set(reader.entries(document, key, quiet=True)) for key in _NAMED}
    declared["sessions"] = {*reader.entries(document, "sessions", quiet=True), *config.sessions}
    problems = [*reader.problems, *checks.whole(config, declared)]
    if problems:
        raise ConfigError(f"{path}: {problem}" for problem in dict.fromkeys(problems))
    return config


def read_session(name: str, table: Mapping[str, Any], base: Path) -> SessionConfig:
    """One session that is not in the file, from the keys that it would have there."""
    reader = _Reader(base)
    session = reader.session(name, table, name)
    if session is None or reader.problems:
        raise ConfigError(reader.problems)
    return session


class _Reader:
    def __init__(self, base: Path) -> None:
        self.problems: list[str] = []
        self._base = base
        self._readers = values.readers(base)

    def config(self, document: Mapping[str, Any], path: Path) -> Config:
        known = (*_PLAIN, *_SINGLE, *_NAMED, "sessions")
        self.problems += [unknown("key", key, known) for key in document if key not in known]
        plain = {key: document[key] for key in _PLAIN if key in document}
        top = self.table(Config, {"state_dir": "state"} | plain, "")
        parts: dict[str, Any] = {"path": path, "sessions": {}}
        for key, kind in _SINGLE.items():
            if key in document and (table := self.table(kind, document[key], key)):
                parts[key] = table
        for key, kind in _NAMED.items():
            named = {
                name: self.table(kind, table, f"{key}.{name}", name)
                for name, table in self.entries(document, key).items()
            }
            parts[key] = {name: table for name, table in named.items() if table}
        for entry, table in self.entries(document, "sessions").items():
            for session in self.sessions(entry, table):
                if parts["sessions"].setdefault(session.name, session) is not session:
                    self.problems.append(f"sessions.{entry}: {session.name} is declared twice")
        return msgspec.structs.replace(top or Config(state_dir=self._base), **parts)

    def entries(self, document: Mapping[str, Any], key: str, quiet: bool = False) -> dict[str, Any]:
        entries = document.get(key, {})
        if isinstance(entries, dict) and all(isinstance(e, dict) for e in entries.values()):
            return entries
        if not quiet:
            self.problems.append(f"{key}: each needs a table of its own, headed [{key}.NAME]")
        return {}

    def table(self, kind: type[T], table: object, place: str, name: str | None = None) -> T | None:
        if not isinstance(table, Mapping):
            self.problems.append(f"{place}: expected a table, headed [{place}]")
            return None
        readers = self._readers | {"name": values.check_name, "printer": lambda printer: printer}
        if name is not None:
            if "name" in table:
                self.problems.append(f"{place}: unknown key 'name': the heading gives the name")
            table = {**table, "name": name}
        before = len(self.problems)
        read = read_struct(kind, table, place, self.problems, readers=readers)
        if read is not None:
            faulty = {key for key in table if self._complained(f"{place}.{key}:", before)}
            self.problems += [f"{place}: {problem}" for problem in checks.table(read, faulty)]
        return read

    def sessions(self, name: str, table: Mapping[str, Any]) -> Iterator[SessionConfig]:
        """One session, or with `count` a range of them."""
        place, table = f"sessions.{name}", dict(table)
        count = table.pop("count", None)
        session = self.session(name, table, place)
        if session and count is None:
            yield session
        elif session:
            try:
                yield from _range(session, count)
            except UsageError as error:
                self.problems.append(f"{place}.count: {error}")

    def session(self, name: str, table: Mapping[str, Any], place: str) -> SessionConfig | None:
        if "printer" in table:
            printer = table["printer"]
            if not isinstance(printer, Mapping):
                printer = {"command" if isinstance(printer, list) else "line": printer}
            table = {**table, "printer": self.table(PrinterConfig, printer, f"{place}.printer")}
        session = self.table(SessionConfig, table, place, name)
        if session and session.model != RAW:
            model = find_model(session.model)
            model.read_switches(session.switches, f"{place}.switches", self.problems)
        return session

    def _complained(self, about: str, since: int) -> bool:
        return any(problem.startswith(about) for problem in self.problems[since:])


def _range(first: SessionConfig, count: object) -> list[SessionConfig]:
    """NAME1, NAME2 and so on, with polling addresses and ports counted up from the first's."""
    if type(count) is not int or not 1 <= count <= LONGEST_RANGE:
        raise UsageError(f"{count!r} will not do: expected a number from 1 to {LONGEST_RANGE}")
    address = first.switches.get("poll_address")
    members = []
    for index in range(count):
        changes: dict[str, Any] = {"name": values.check_name(f"{first.name}{index + 1}")}
        if isinstance(address, str) and len(address) == 2:
            address = _next_address(address) if index else address
            changes["switches"] = first.switches | {"poll_address": address}
        for key in ("telnet", "tcp"):
            if (port := getattr(first, key)) and port.port:
                changes[key] = parse_address(str(Address(port.host, port.port + index)))
        members.append(msgspec.structs.replace(first, **changes))
    return members


def _next_address(address: str) -> str:
    """AA, AC ... AY, BA: a station's printer has the address after its own (3.10.4)."""
    first, second = address[0], address[1]
    alphabets = (string.ascii_uppercase, string.ascii_lowercase, string.digits)
    alphabet = next((letters for letters in alphabets if second in letters), None)
    if alphabet is None:
        raise UsageError("a range needs a poll_address that ends in a letter or a digit")
    if (index := alphabet.index(second) + 2) < len(alphabet):
        return first + alphabet[index]
    if first >= "~":
        raise UsageError("the polling addresses run out")
    return chr(ord(first) + 1) + alphabet[0]
