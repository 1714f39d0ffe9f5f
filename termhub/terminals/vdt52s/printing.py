"""The three copies (commands 33 to 35)."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from termhub.notation import CR, FF, LF
from termhub.terminals.screen import Bitmap
from termhub.terminals.vdt52s.glyphs import ON_PAPER
from termhub.terminals.vdt52s.picture import DARK, HEIGHT, WIDTH

if TYPE_CHECKING:
    from termhub.terminals.vdt52s.terminal import Vdt52s

CONTINUOUS = "continuous copy"


def toggle_continuous_copy(terminal: Vdt52s) -> None:
    if terminal.state.copying:
        terminal.print(CONTINUOUS, end=True)
    else:
        terminal.need_printer()
    terminal.state.copying ^= True
    terminal.note_change("copying")


def form_feed(terminal: Vdt52s) -> None:
    terminal.copy(FF)


def screen_copy(terminal: Vdt52s) -> None:
    terminal.need_printer()
    page = terminal.state.page
    codes = page.text.translate(ON_PAPER)
    rows = [codes[at : at + page.columns].rstrip() for at in range(0, page.size, page.columns)]
    terminal.print("screen copy", b"".join([row + CR + LF for row in rows]), end=True)


def graphic_copy(terminal: Vdt52s) -> None:
    terminal.need_printer()
    screen = terminal.snapshot()
    bitmap = screen.bitmap or Bitmap(WIDTH, HEIGHT, DARK)
    terminal.print_picture(
        "graphic copy", replace(screen, bitmap=bitmap, cursor_visible=False, crosshair=None)
    )
