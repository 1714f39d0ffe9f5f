"""Sessions as the page is told of them."""

from typing import Any
from weakref import WeakKeyDictionary

import msgspec
from msgspec import inspect

from termhub.display.data import to_json
from termhub.display.escapes import plain_text
from termhub.display.plane import Plane, has_graphics
from termhub.session.base import Session
from termhub.session.raw import RawSession
from termhub.session.terminal import TerminalSession
from termhub.terminals.font import font_for
from termhub.terminals.screen import Screen

RAW_TAIL = 16384  # bytes of a raw session's output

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
        return {"output": plain_text(session.recent[-tail:].decode(errors="replace"))}
    assert isinstance(session, TerminalSession)
    screen, known = session.snapshot(), _screens.get(session)
    if known is None or known[0] is not screen:
        plane = Plane.of(screen)._asdict() if has_graphics(screen) else None
        extras = {"plane": plane, "font": font_for(screen.appearance.matrix).name, "fields": None}
        known = _screens[session] = screen, to_json(screen) | extras
    return known[1]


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
