"""Sessions as the page is told of them."""

import functools
import re
from typing import Any
from weakref import WeakKeyDictionary

import msgspec
from msgspec import inspect

from termhub.display.data import to_json
from termhub.display.plane import Plane, has_graphics
from termhub.session.base import Session
from termhub.session.raw import RawSession
from termhub.session.terminal import TerminalSession
from termhub.terminals.registry import find_model
from termhub.terminals.screen import Screen

RAW_TAIL = 16384  # bytes of a raw session's output
_SEQUENCE = re.compile(r"\x1b(?:\[[ -?]*+[@-~]|\][^\x07\x1b]*+\x07?|[ -/]*+[0-~])")
_CONTROL = re.compile(r"[\x00-\x07\x0b-\x1f\x7f-\x9f]")

_screens: WeakKeyDictionary[Session, tuple[Screen, dict[str, Any]]] = WeakKeyDictionary()


def summary(session: Session) -> dict[str, Any]:
    """Without the counters, which would make every frame differ."""
    described = session.describe()
    title = session.terminal.model.title if isinstance(session, TerminalSession) else "Raw line"
    keys = ("name", "description", "line", "troubles", "operators")
    return {key: described[key] for key in keys} | {"title": title}


def content(session: Session, tail: int = RAW_TAIL) -> dict[str, Any]:
    """A terminal's screen, made once for all who see it; or a raw session's `output`."""
    if isinstance(session, RawSession):
        return {"output": plain_text(bytes(session.recent[-tail:]))}
    assert isinstance(session, TerminalSession)
    screen, known = session.snapshot(), _screens.get(session)
    if known is None or known[0] is not screen:
        plane = Plane.of(screen)._asdict() if has_graphics(screen) else None
        known = _screens[session] = screen, to_json(screen) | {"plane": plane, "fields": None}
    return known[1]


def plain_text(output: bytes) -> str:
    """What was meant for some terminal, less its escape sequences and what it rubbed out."""
    text = _SEQUENCE.sub("", output.decode(errors="replace"))
    text = _CONTROL.sub("", re.sub(r"[\r\n]++", _line_ends, text))
    if "\b" not in text:
        return text
    kept: list[str] = []
    for character in text:
        if character != "\b":
            kept.append(character)
        elif kept and kept[-1] != "\n":
            kept.pop()
    return "".join(kept)


def _line_ends(found: re.Match[str]) -> str:
    """A CR on its own ends a line too, so that what it would write over can be read."""
    return "\n" * max(1, found[0].count("\n"))


@functools.cache
def keys(model: str) -> list[dict[str, Any]]:
    return [
        {"name": key.name, "does": key.does, "group": key.group, "bindings": key.bindings}
        for key in find_model(model).keyboard.keys
    ]


def switches(session: TerminalSession) -> list[dict[str, Any]]:
    settings = session.terminal.switches
    info = inspect.type_info(type(settings))
    assert isinstance(info, inspect.StructType)
    return [
        {
            "name": field.name,
            "value": msgspec.to_builtins(getattr(settings, field.name)),
            "meaning": (getattr(field.type, "extra_json_schema", None) or {}).get("description"),
        }
        for field in info.fields
    ]
