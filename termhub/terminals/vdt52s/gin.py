"""Graphic input (Section VIII), and the position reports of every mode."""

from __future__ import annotations

from math import ceil
from typing import TYPE_CHECKING

from termhub.notation import CR
from termhub.terminals.vdt52s.picture import HEIGHT, WIDTH, cells_box
from termhub.terminals.vdt52s.state import Graphics

if TYPE_CHECKING:
    from termhub.terminals.vdt52s.terminal import Vdt52s

_MODE_CODES = {"vector": b"2", "block": b"3", "marker": b"4", "paint": b"5", "filling": b"5"}


def enter(terminal: Vdt52s) -> None:
    terminal.state.mode = "gin"


def point(graphics: Graphics, x: int, y: int) -> None:
    graphics.crosshair = min(max(x, 0), WIDTH - 1), min(max(y, 0), HEIGHT - 1)


def report_crosshair(terminal: Vdt52s, key: bytes = b"") -> None:
    graphics = terminal.state.graphics
    _report(terminal, key, *_unscaled(graphics, *graphics.crosshair))
    terminal.state.mode = "alpha"


def report_cursor(terminal: Vdt52s) -> None:
    state = terminal.state
    corner = (
        state.pen if state.mode == "label" else cells_box(state.page.row, state.page.column)[:2]
    )
    _report(terminal, b"0", *_unscaled(state.graphics, *corner))


def report_beam(terminal: Vdt52s) -> None:
    _report(terminal, _MODE_CODES[terminal.state.mode], *terminal.state.graphics.address)


def _unscaled(graphics: Graphics, x: int, y: int) -> tuple[int, int]:
    """Rounded up, since scaling rounds down: drawing at this address then sets the same dot."""
    return min(ceil(x * 64 / graphics.x_factor), 1023), min(ceil(y * 64 / graphics.y_factor), 1023)


def _report(terminal: Vdt52s, first: bytes, x: int, y: int) -> None:
    address = bytes(0x20 | bits for bits in (*divmod(x, 32), *divmod(y, 32)))
    terminal.reply(first + address + CR)
