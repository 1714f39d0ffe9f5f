"""The `fit` switch: keeping whole a plot that was made for a Tektronix.

The power-on scale has room for 547 of a Tektronix's 780 rows, and the rest wraps round (3.1). So
that a program for the VDT 52S still gets just that, nothing is done until the host has sent what
the manual does not have: ESC FF in ALPHA mode, or a 4014's five-byte address.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from termhub.terminals.vdt52s import editing, labels
from termhub.terminals.vdt52s.picture import HEIGHT

if TYPE_CHECKING:
    from termhub.terminals.vdt52s.terminal import Vdt52s

Y_FACTOR = 21  # the largest that brings 780 rows on to the screen

_XTERM_WINDOW = b"?38h"  # after ESC [, it opens xterm's Tektronix window


def recognise(terminal: Vdt52s) -> None:
    terminal.state.graphics.tektronix = terminal.switches.fit


def new_page(terminal: Vdt52s) -> None:
    """ESC FF in ALPHA mode. One plot after another keeps the scale, and need not be squeezed."""
    state = terminal.state
    graphics, page = state.graphics, state.page
    fitted = graphics.tektronix and graphics.y_factor <= Y_FACTOR and not graphics.scale_chosen
    if terminal.switches.fit and page.text.endswith(_XTERM_WINDOW, 0, page.at):
        state.hold_mode = False  # which that ESC [ turned on
    editing.erase_screen(terminal)
    recognise(terminal)
    if fitted:
        graphics.set_y_factor(Y_FACTOR)


def make_room(terminal: Vdt52s, y: int) -> None:
    """Shrink the scale, and what has been drawn, if this address would be above the screen."""
    state = terminal.state
    graphics = state.graphics
    old = graphics.y_factor
    if graphics.scale_chosen or y * old < HEIGHT * 64:
        return
    new = min(Y_FACTOR, (HEIGHT * 64 - 1) // y)
    graphics.set_y_factor(new)
    if state.picture:
        state.picture.squeeze(lambda row: (2 * row + 1) * new // (2 * old))
        labels.transcribe_again(state.page, state.picture)
