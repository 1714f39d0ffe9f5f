"""SETUP mode (SETUP 2 and 3)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from msgspec.structs import replace

from termhub.terminals.events import SpeedChange
from termhub.terminals.vdt52s.state import Features

if TYPE_CHECKING:
    from termhub.terminals.vdt52s.terminal import Vdt52s

SPEEDS = (38400, 19200, 9600, 4800, 2400, 1200, 600, 300, 150)

# F3 to F10
_TWO_WAY = (
    "smooth_scroll",
    "underline_cursor",
    "auto_line_feed",
    "wrap",
    "parity",
    "even",
    "key_click",
    "margin_bell",
)


def toggle(terminal: Vdt52s) -> None:
    state = terminal.state
    if state.setup is None:
        state.setup = replace(state.features)
    else:
        chosen, state.setup = state.setup, None
        _set_line(terminal, state.features, chosen)
        terminal.adopt(chosen)
    terminal.suspend_or_resume()


def change(features: Features, key: int, baud: float) -> None:
    """A function key was pressed; `key` is 1 for F1."""
    if key == 1:
        features.lines = 25 if features.lines == 24 else 24
    elif key == 2:
        features.columns = 85 if features.columns == 80 else 80
    elif key <= 10:
        name = _TWO_WAY[key - 3]
        setattr(features, name, not getattr(features, name))
    elif key == 11:
        features.transmit_speed = _slower(features.transmit_speed or baud)
    elif key == 12:
        features.receive_speed = _slower(features.receive_speed or baud)


def status_line(features: Features, baud: float) -> str:
    return (
        f"LG:{features.lines} WD:{features.columns} SCR:{'JS'[features.smooth_scroll]} "
        f"CRS:{'BU'[features.underline_cursor]} ALF:{'NY'[features.auto_line_feed]} "
        f"WRP:{'NY'[features.wrap]} PAR:{'NY'[features.parity]} "
        f"PRS:{('OE' if features.parity else '01')[features.even]} "
        f"CLK:{'NY'[features.key_click]} MBL:{'NY'[features.margin_bell]} "
        f"TS:{features.transmit_speed or baud:5.0f} RS:{features.receive_speed or baud:5.0f}"
    )


def _slower(baud: float) -> int:
    return next((speed for speed in SPEEDS if speed < baud), SPEEDS[0])


def _set_line(terminal: Vdt52s, old: Features, new: Features) -> None:
    """A host line has one speed for both ways, so it takes whichever was changed."""
    baud = None
    if new.receive_speed != old.receive_speed:
        baud = new.receive_speed
    elif new.transmit_speed != old.transmit_speed:
        baud = new.transmit_speed
    if baud:
        terminal.signal(SpeedChange("line", baud))
    if (new.parity, new.even) != (old.parity, old.even):
        parity = ("OE" if new.parity else "SM")[new.even]
        terminal.signal(SpeedChange("line", bits=7, parity=parity, stop=1))
