"""What `termhub set` has changed in a session, laid over the keys that it was declared with.

Each change remembers the declared value that it replaced, and gives way when that is another.
The functions that check values may look at files, so they are called in a thread.
"""

import contextlib
import logging
import re
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import msgspec

from termhub.config.checks import station_clashes
from termhub.config.loader import read_session
from termhub.config.schema import RAW, SessionConfig
from termhub.config.writer import as_table
from termhub.errors import ConfigError, Forbidden, UsageError
from termhub.lines import DEFAULT_SPEED, Line, parse_speed
from termhub.rights import Right
from termhub.session.settings import (
    BUS_KEYS,
    FILE_ONLY_KEYS,
    FULL,
    NEXT,
    SPEED_PARTS,
    SWITCH,
    Outcome,
    Request,
    is_secret,
    next_baud,
    right_for,
    values_of,
)
from termhub.store.serialize import configure_dynamic
from termhub.terminals.registry import find_model
from termhub.validation import convert, spell_value, unknown

log = logging.getLogger(__name__)

MAX_SETTINGS = 100  # in one request
MAX_LENGTH = 16384  # of its keys and values together
_NAME_FILES = {"command", "cwd", "printer"}
_WORDS = {"on": True, "yes": True, "off": False, "no": False}


class Change(msgspec.Struct, frozen=True):
    """It is stored. Add fields with defaults, and never rename one."""

    value: Any  # as in the configuration; "" for a key that is left out
    declared: Any  # None if the declaration leaves the key out


Changes = dict[str, Change]


def permitted(
    request: Request, config: SessionConfig, line: Line, changes: Changes
) -> tuple[dict[str, Any], list[str]]:
    """What is to be set, and a note for each change that a reset leaves for want of a right."""
    request.require(Right.OPERATE)
    asked, notes = _expand(request.values, config, line), []
    for key in [*asked, *(key for key in changes if request.reset and key not in asked)]:
        try:
            request.require(right_for(key, config))
        except Forbidden:
            if key in asked:
                raise Forbidden(f"only an admin may set {key}") from None
            notes.append(f"{key} stays changed: only an admin may set it")
        else:
            asked.setdefault(key, None)
    return asked, notes


def outcome(config: SessionConfig, asked: Mapping[str, Any], notes: list[str]) -> Outcome:
    now = values_of(config)
    return Outcome(settings={key: now[key] for key in asked if key in now}, notes=notes)


def summary(settings: Mapping[str, Any]) -> str:
    """Fit for the log and for watchers."""
    if "speed" in settings and "pace" in settings:
        others = {key: value for key, value in settings.items() if key != "pace"}
        settings = others if settings["pace"] else others | {"speed": FULL}
    return ", ".join(
        key if is_secret(key, value) else f"{key}={spell_value(value)}"
        for key, value in settings.items()
    )


def _expand(values: Mapping[str, Any], config: SessionConfig, line: Line) -> dict[str, Any]:
    """What was asked for, as whole keys and single switches."""
    if len(values) > MAX_SETTINGS or len(repr(values)) > MAX_LENGTH:
        raise UsageError(f"set at most {MAX_SETTINGS} keys at once, in {MAX_LENGTH} characters")
    now = values_of(config)
    known = [key for key in (*now, *SPEED_PARTS, "switches") if key not in FILE_ONLY_KEYS]
    asked: dict[str, Any] = {}
    for written, value in values.items():
        key, _, inner = written.strip().partition(".")
        key = key.replace("-", "_")
        if not inner and isinstance(value, str) and value.startswith(("{", "[")):
            value = value if key == "description" else _as_toml(value)
        if key in FILE_ONLY_KEYS:
            raise UsageError(f"{key} concerns the session's own port: set it in the configuration")
        if key not in known:
            raise UsageError(unknown("setting", written[:80], known))
        if key in BUS_KEYS and config.bus is not None:
            raise UsageError(f"{config.name} has the {key} of its bus, {config.bus}")
        if key == "switches":
            if not (inner or isinstance(value, dict)):
                raise UsageError("name a switch, as in switches.wrap=true")
            table = {inner: value} if inner else value
            asked |= {SWITCH + name.replace("-", "_"): each for name, each in table.items()}
        elif inner:
            old = asked.get(key, now.get(key))
            table = (old if isinstance(old, dict) else {}) | {inner: value}
            asked[key] = {name: each for name, each in table.items() if each is not None}
        else:
            asked[key] = _WORDS.get(str(value), value) if isinstance(now.get(key), bool) else value
    for key, other in (("line", "command"), ("command", "line")):
        if key in asked:
            asked.setdefault(other, None if asked[key] is None else "")
    return _with_whole_speed(asked, config, line)


def _with_whole_speed(asked: dict[str, Any], config: SessionConfig, line: Line) -> dict[str, Any]:
    """A rate alone keeps the frame. On a line that is no serial port, a rate is also its pace."""
    speed, given = line.speed or DEFAULT_SPEED, asked.get("speed", "")
    if "speed" in asked and "baud" in asked:
        raise UsageError("give `speed` or `baud`, not both")
    if re.fullmatch(rf"[\d.]+|{NEXT}|{FULL}", str(given)):
        asked["baud"] = asked.pop("speed")
    rate_given = "baud" in asked or "speed" in asked
    if "frame" in asked and asked.get("speed"):
        asked["baud"] = parse_speed(asked["speed"]).baud
    if parts := {key: asked.pop(key) for key in SPEED_PARTS if key in asked}:
        baud, frame = (dict(zip(SPEED_PARTS, str(speed).split(), strict=True)) | parts).values()
        if baud == NEXT:
            baud = next_baud(config, line)
        if baud == FULL and line.has_modem_lines:
            raise UsageError("a serial port needs a rate, such as 9600")
        if baud == FULL:
            asked.setdefault("pace", False)
        asked["speed"] = None if baud in (None, FULL) or frame is None else f"{baud} {frame}"
    if rate_given and not line.has_modem_lines and not {"line", "command"} & asked.keys():
        asked.setdefault("pace", None if asked["speed"] is None else asked["speed"] != "")
    return asked


def revise(
    declared: SessionConfig, changes: Changes, asked: Mapping[str, Any], base: Path
) -> tuple[SessionConfig, Changes]:
    """The configuration with `asked` too, and all its changes. Raises ConfigError."""
    values = {key: change.value for key, change in changes.items() if key not in asked}
    given = {key: value for key, value in asked.items() if value is not None}
    model = str(given.get("model") or values.get("model") or declared.model)
    values = {key: value for key, value in values.items() if _fits(model, key, value)}
    values |= {key: _as_switch(model, key, value) for key, value in given.items()}
    config = _configure(declared, values, base, check_files=bool(_NAME_FILES & given.keys()))
    now, table = values_of(config), as_table(declared)
    unchanged = values_of(_configure(declared, {"model": model}, base)) if "model" in values else {}
    unchanged = (unchanged or values_of(declared)) | {"model": declared.model}
    return config, {
        key: Change(now[key], _declared_value(table, key))
        for key in values
        if now[key] != unchanged.get(key)
    }


def reapply_all(
    declared: Mapping[str, SessionConfig], changes: Mapping[str, Changes], base: Path
) -> tuple[dict[str, SessionConfig], dict[str, Changes]]:
    """The sessions with those changes that still stand, after a start or a reload."""
    configs, standing = dict(declared), {}
    for name in [name for name in declared if changes.get(name)]:
        configs[name], standing[name] = _reapply(declared[name], changes[name], base)
    if any(station_clashes(configs.values())):
        for name in [name for name in standing if configs[name].bus is not None]:
            log.warning("%s: its changes give way, since two stations have one address", name)
            configs[name], standing[name] = declared[name], {}
    return configs, standing


def _reapply(
    declared: SessionConfig, changes: Changes, base: Path
) -> tuple[SessionConfig, Changes]:
    table = as_table(declared)
    values = {k: c.value for k, c in changes.items() if c.declared == _declared_value(table, k)}
    config, kept = declared, {}
    try:
        config, kept = _configure(declared, values, base), values
    except ConfigError:
        for key, value in sorted(
            values.items(), key=lambda item: item[0] not in ("model", "speed")
        ):
            with contextlib.suppress(ConfigError):
                config = _configure(declared, kept | {key: value}, base)
                kept[key] = value
    for key in changes.keys() - kept.keys():
        log.warning("%s: the change of %s gives way to the configuration", declared.name, key)
    return config, {key: changes[key] for key in kept}


def _configure(
    declared: SessionConfig, values: Mapping[str, Any], base: Path, *, check_files: bool = False
) -> SessionConfig:
    table = as_table(declared) | {k: v for k, v in values.items() if not k.startswith(SWITCH)}
    table = {key: value for key, value in table.items() if value != ""}
    switches = {
        name: value
        for name, value in declared.switches.items()
        if _fits(str(table.get("model")), SWITCH + name, value)
    }
    switches |= {k.removeprefix(SWITCH): v for k, v in values.items() if k.startswith(SWITCH)}
    read = read_session if check_files else configure_dynamic
    config = read(declared.name, table | {"switches": switches}, base)
    touched: Collection[str] = {"switches", *(key.partition(".")[0] for key in values)}
    return msgspec.structs.replace(declared, **{key: getattr(config, key) for key in touched})


def _declared_value(table: Mapping[str, Any], key: str) -> Any:
    if key.startswith(SWITCH):
        return table.get("switches", {}).get(key.removeprefix(SWITCH))
    return table.get(key)


def _fits(model: str, key: str, value: Any) -> bool:
    """A switch goes with its model, unless the next model has one like it."""
    try:
        if key.startswith(SWITCH):
            convert(value, _switch_type(model, key))
    except (KeyError, ValueError):
        return False
    return True


def _switch_type(model: str, key: str) -> Any:
    fields = () if model == RAW else msgspec.structs.fields(find_model(model).switches)
    return {SWITCH + each.name: each.type for each in fields}[key]


def _as_toml(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return text


def _as_switch(model: str, key: str, value: Any) -> Any:
    """A command line or a form has only text, which may stand for a number, a flag or a list."""
    if not (key.startswith(SWITCH) and isinstance(value, str)):
        return value
    for reading in (
        value,
        _WORDS.get(value, value),
        _as_toml(value),
        value.replace(",", " ").split(),
    ):
        with contextlib.suppress(KeyError, ValueError):
            return msgspec.to_builtins(convert(reading, _switch_type(model, key)))
    return value
