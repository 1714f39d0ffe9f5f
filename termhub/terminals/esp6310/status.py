"""The 25th line (Table 2-1) and the lamps."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING

from termhub.terminals.esp6310.state import COLUMNS
from termhub.terminals.esp6310.video import REVERSED
from termhub.terminals.page import BYTE
from termhub.terminals.screen import REVERSE

if TYPE_CHECKING:
    from termhub.terminals.esp6310.terminal import Esp6310

AUX_BAUD = 9600  # until it is set

_AUX = {"off": "Aux Off", "copy": "Aux On", "buffer": "Aux On", "bidirectional": "BDir"}
# Where the fields that set-up can change start, and where the last ends.
_EDGES = (25, 29, 35, 44, 50, 58, 63)
_ATTRS = BYTE[REVERSE] * COLUMNS


def line(t: Esp6310) -> tuple[str, bytes]:
    """The cells and attributes of the 25th line."""
    state = t.state
    if state.setup:
        start, end = _EDGES[state.setup.selected], _EDGES[state.setup.selected + 1] - 1
        cells, attrs = _status(t), _ATTRS[:start] + bytes(end - start) + _ATTRS[end:]
    elif state.user_line_shown:
        cells = t.glyphs(state.user_line).ljust(COLUMNS)
        attrs = state.user_attrs.ljust(COLUMNS, b"\0").translate(REVERSED)
    elif state.settings.status_line:
        cells, attrs = _status(t), _ATTRS
    else:
        cells, attrs = " " * COLUMNS, bytes(COLUMNS)
    return cells, attrs.translate(REVERSED) if state.settings.reverse_video else attrs


def _status(t: Esp6310) -> str:
    state = t.state
    settings = state.settings
    row, column = divmod(state.page.at, COLUMNS)
    return f"P{state.page_number + 1} R{row:02}C{column:02}" + _fields(
        state.stopped,
        "Blk" if settings.block else "FD" if settings.duplex == "full" else "HD",
        state.line.baud or t.baud,
        "Aux Busy" if t.printer_busy else _AUX[t.aux],
        state.printer.baud or AUX_BAUD,
        settings.local,
        settings.monitor,
        state.insert,
        state.locked,
    )


@lru_cache(maxsize=64)
def _fields(
    stopped: bool,
    mode: str,
    baud: float,
    aux: str,
    aux_baud: int,
    local: bool,
    monitor: bool,
    insert: bool,
    locked: bool,
) -> str:
    text = (
        f"{'MPT busy' * stopped:>15} {mode:3} {baud:<6.0f}{aux:8} {aux_baud:<5} "
        f"{'Local' if local else 'On Line':7} {'Mont' * monitor:4} "
        f"{'InsCh' * insert:5} {'KBlock' * locked}"
    )
    return text.ljust(COLUMNS - len("P1 R00C00"))


def lamps(t: Esp6310) -> tuple[str, ...]:
    state = t.state
    settings = state.settings
    modes = (
        ("SET-UP", state.setup),
        ("CAPS", state.caps_lock),
        ("LOCAL", settings.local),
        ("LINE" if state.line_mode else "BLOCK", settings.block),
        ("HALF", settings.duplex == "half"),
        ("MONITOR", settings.monitor),
        ("PROTECT", state.protect),
        ("INSERT", state.insert),
        ("GRAPHICS", state.graphics),
        ("BLANKED", state.blanked),
        ("BUFFER PRINT" if settings.aux == "buffer" else "AUX", t.aux != "off"),
    )
    return tuple([name for name, on in modes if on])
