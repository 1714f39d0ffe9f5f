"""A screen as the browser's page draws it."""

from typing import Any

from termhub.display.data import to_json
from termhub.display.plane import Plane, has_graphics
from termhub.terminals.screen import Screen


def screen_state(screen: Screen) -> dict[str, Any]:
    plane = Plane.of(screen)._asdict() if has_graphics(screen) else None
    return to_json(screen) | {"plane": plane, "fields": None}
