"""A screen as the browser's page draws it."""

from typing import Any

from termhub.display.data import to_json
from termhub.display.plane import Plane, has_graphics
from termhub.terminals.font import font_for
from termhub.terminals.screen import Screen


def screen_state(screen: Screen) -> dict[str, Any]:
    plane = Plane.of(screen)._asdict() if has_graphics(screen) else None
    font = font_for(screen.appearance.matrix).name
    return to_json(screen) | {"plane": plane, "font": font, "fields": None}
