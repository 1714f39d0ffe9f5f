"""What an address draws: a vector, a block, a marker or a fill (Sections IV to VII)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from termhub.terminals.page import SPACE
from termhub.terminals.screen import BLANK, REVERSE
from termhub.terminals.vdt52s.fill import Fill
from termhub.terminals.vdt52s.markers import MARKERS
from termhub.terminals.vdt52s.picture import (
    CELL_HEIGHT,
    CELL_WIDTH,
    HEIGHT,
    SCREEN,
    WIDTH,
    Attribute,
    Box,
    cells_box,
)
from termhub.terminals.vdt52s.state import Vdt52sState

if TYPE_CHECKING:
    from termhub.terminals.vdt52s.terminal import Vdt52s

# Put before the host's next byte while a fill is under way, so that each turn of it is an action
# of its own. No host can send it, since the receiver drops the eighth bit.
GO_ON = b"\x81"


def vector(state: Vdt52sState, start: tuple[int, int]) -> None:
    graphics = state.graphics
    points = _line(start, graphics.beam)
    if graphics.attribute == "pattern":
        pattern, phase = graphics.line_pattern, graphics.line_phase
        graphics.line_phase = (phase + len(points) - 1) % 16  # the next one starts on this end
        points = [point for n, point in enumerate(points, phase) if pattern & 0x8000 >> n % 16]
    state.canvas().plot(points, graphics.attribute)


def marker(state: Vdt52sState) -> None:
    x, y = state.graphics.beam
    points = [(x + right, y + up) for right, up in MARKERS[state.graphics.marker]]
    visible = [(x, y) for x, y in points if 0 <= x < WIDTH and 0 <= y < HEIGHT]
    state.canvas().plot(visible, state.graphics.attribute)


def block(state: Vdt52sState, corner: tuple[int, int]) -> None:
    graphics, picture = state.graphics, state.canvas()
    (left, right), (bottom, top) = map(sorted, zip(corner, graphics.beam, strict=True))
    box = Box(left, bottom, right + 1, top + 1)
    picture.cover(box.band, box.mask, graphics.attribute, graphics.fill_pattern)
    rows, columns = _cells_within(state, box)
    if graphics.attribute == "xor":
        for row in rows:
            _reverse_text(state, row, columns)
    elif graphics.attribute != "pattern":
        picture.erase_letters(box)
        for row in rows:
            start = row * state.page.columns
            state.page.fill(start + columns.start, start + columns.stop)


def start_fill(state: Vdt52sState) -> None:
    state.fill = Fill.starting(state.canvas().dots, *state.graphics.beam)
    state.mode = "filling"


def go_on_filling(terminal: Vdt52s) -> None:
    state = terminal.state
    if state.fill:
        reached, more = state.fill.advance()
        attribute: Attribute = "pattern" if state.graphics.attribute == "pattern" else "or"
        state.canvas().cover(SCREEN.band, reached, attribute, state.graphics.fill_pattern)
        if more:
            terminal.unread(GO_ON)
            return
    state.mode, state.fill = "paint", None


def _line(start: tuple[int, int], end: tuple[int, int]) -> list[tuple[int, int]]:
    """The dots nearest to a line: the same in either direction, so that either erases it."""
    if start == end:
        return [start]
    (x, y), right, up = start, end[0] - start[0], end[1] - start[1]
    steps = max(abs(right), abs(up))
    half = steps // 2
    return [
        (x + (n * right + half) // steps, y + (n * up + half) // steps) for n in range(steps + 1)
    ]


def _cells_within(state: Vdt52sState, box: Box) -> tuple[range, range]:
    """The rows and columns of the cells that a box covers entirely."""
    columns = range(-(-box.left // CELL_WIDTH), min(box.right // CELL_WIDTH, state.page.columns))
    first, last = -((box.top - HEIGHT) // CELL_HEIGHT), (HEIGHT - box.bottom) // CELL_HEIGHT
    return range(first, min(last, state.page.rows) if columns else first), columns


def _reverse_text(state: Vdt52sState, row: int, columns: range) -> None:
    """A cell with a character turns to reverse video in place of its dots, which would hide it."""
    page, cells = state.page, 0
    start = row * page.columns
    if not page.text[start + columns.start : start + columns.stop].strip():
        return
    for column in columns:
        if page.text[start + column] != SPACE and not page.attrs[start + column] & BLANK:
            page.attrs[start + column] ^= REVERSE
            cells |= (1 << CELL_WIDTH) - 1 << WIDTH - (column + 1) * CELL_WIDTH
    mask = int.from_bytes(cells.to_bytes(WIDTH // 8) * CELL_HEIGHT)
    state.canvas().cover(cells_box(row, 0).band, mask, "xor")
