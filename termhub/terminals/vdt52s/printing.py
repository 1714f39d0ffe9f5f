"""The three copies (commands 33 to 35)."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from termhub.notation import CR, FF, LF
from termhub.terminals.font import font_for
from termhub.terminals.screen import BLANK, REVERSE, Bitmap, Screen
from termhub.terminals.vdt52s.glyphs import FOR_PRINTER
from termhub.terminals.vdt52s.picture import (
    CELL_HEIGHT,
    CELL_WIDTH,
    DARK,
    HEIGHT,
    PLANE_BYTES,
    ROW_BYTES,
    WIDTH,
)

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
    codes = page.text.translate(FOR_PRINTER)
    rows = [codes[at : at + page.columns].rstrip() for at in range(0, page.size, page.columns)]
    terminal.print("screen copy", b"".join([row + CR + LF for row in rows]), end=True)


def graphic_copy(terminal: Vdt52s) -> None:
    terminal.need_printer()
    screen = terminal.snapshot()
    bitmap = screen.bitmap or Bitmap(WIDTH, HEIGHT, DARK)
    screen = replace(screen, bitmap=bitmap, cursor_visible=False, crosshair=None)
    terminal.print_picture("graphic copy", screen, _with_text(bitmap, screen))


def _with_text(bitmap: Bitmap, screen: Screen) -> Bitmap:
    """Where text lies on lit dots it is dark, as on the screen."""
    font, lines = font_for(screen.appearance.matrix), [0] * HEIGHT

    def write(x: int, top: int, text: str, reverse: int = 0) -> None:
        for y, line in enumerate(font.scan_lines(text), top):
            lines[y] |= (line ^ reverse) << (WIDTH - x - len(text) * CELL_WIDTH)

    for row, (cells, attrs) in enumerate(zip(screen.cells, screen.attrs, strict=True)):
        # A blanked cell holds the transcript of a label.
        text = "".join(" " if a & BLANK else cell for cell, a in zip(cells, attrs, strict=True))
        reverse = "".join(("1" if attr & REVERSE else "0") * CELL_WIDTH for attr in attrs)
        write(0, row * CELL_HEIGHT, text, int(reverse, 2))
    for x, y, text in screen.labels:  # one at the edge is moved in, not cut
        top = max(0, HEIGHT - CELL_HEIGHT - y)
        write(min(x, WIDTH - len(text) * CELL_WIDTH), top, text)
    letters = int.from_bytes(b"".join(line.to_bytes(ROW_BYTES) for line in lines))
    return bitmap._replace(bits=(int.from_bytes(bitmap.bits) ^ letters).to_bytes(PLANE_BYTES))
