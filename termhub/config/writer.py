"""A Config as TOML again, for `termhub check` and for sessions that must be stored."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

import msgspec

from termhub.config.schema import Config, Section
from termhub.config.values import spell_hub_key

_SECRETS = ("password_hash", "token_hashes")


def as_table(table: Section) -> dict[str, Any]:
    """The keys that differ from their defaults, as the loader would take them."""
    keys = {}
    for field in msgspec.structs.fields(table):
        value = getattr(table, field.name)
        if field.name not in ("name", "path") and value != field.default and value != {}:
            keys[field.name] = spell_hub_key(value) if field.name == "hub_key" else _plain(value)
    return keys


def as_toml(config: Config) -> str:
    """Without its secrets."""
    return "\n".join(_lines(as_table(config), ())) + "\n"


def _plain(value: object) -> Any:
    match value:
        case Section():
            return as_table(value)
        case dict():
            return {key: _plain(item) for key, item in value.items()}
        case tuple() | list():
            return [_plain(item) for item in value]
        case bool() | int() | float():
            return value
    return str(value)


def _lines(table: Mapping[str, Any], place: tuple[str, ...]) -> Iterator[str]:
    named = place in [(section,) for section in ("users", "sessions", "buses", "consoles")]
    inner = {k: v for k, v in table.items() if isinstance(v, dict) and (named or not place)}
    if place and not named:
        yield f"\n[{'.'.join(map(_key, place))}]"
    for key, value in table.items():
        if key in _SECRETS:
            yield f"# {key} is set"
        elif key not in inner:
            yield f"{_key(key)} = {_value(value)}"
    for key, value in inner.items():
        yield from _lines(value, (*place, key))


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(k)} = {_value(v)}" for k, v in value.items()) + " }"
    if isinstance(value, float):
        return repr(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
