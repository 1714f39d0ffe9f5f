"""Erasing, editing and scrolling (commands 12 to 18).

The screen is one memory for text and dots, so what is done to cells is done to the picture too.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from termhub.terminals.vdt52s.picture import (
    CELL_HEIGHT,
    CELL_WIDTH,
    SCREEN,
    Box,
    cells_box,
    rows_box,
)

if TYPE_CHECKING:
    from termhub.terminals.vdt52s.terminal import Vdt52s


def delete_character(terminal: Vdt52s) -> None:
    page = terminal.state.page
    page.delete(page.at, page.line_end, 1)
    _shift(terminal, cells_box(page.row, page.column, page.columns), right=-CELL_WIDTH)


def insert_character(terminal: Vdt52s) -> None:
    page = terminal.state.page
    page.insert(page.at, page.line_end, b" ")
    _shift(terminal, cells_box(page.row, page.column, page.columns), right=CELL_WIDTH)


def erase_screen(terminal: Vdt52s) -> None:
    state = terminal.state
    state.page.fill(0, state.page.size)
    state.page.at = 0
    state.mode, state.fill = "alpha", None
    state.drop_picture()


def erase_to_end_of_screen(terminal: Vdt52s) -> None:
    page = terminal.state.page
    page.fill(page.at, page.size)
    if terminal.state.picture:
        _erase(terminal, cells_box(page.row, page.column), rows_box(page.row + 1))


def erase_to_end_of_line(terminal: Vdt52s) -> None:
    page = terminal.state.page
    page.fill(page.at, page.line_end)
    if terminal.state.picture:
        _erase(terminal, cells_box(page.row, page.column))


def insert_line(terminal: Vdt52s) -> None:
    page = terminal.state.page
    page.insert_row(page.row)
    _shift(terminal, rows_box(page.row), up=-CELL_HEIGHT)


def delete_line(terminal: Vdt52s) -> None:
    page = terminal.state.page
    page.delete_row(page.row)
    _shift(terminal, rows_box(page.row), up=CELL_HEIGHT)


def scroll_up(terminal: Vdt52s) -> None:
    terminal.scroll_up()
    _shift(terminal, SCREEN, up=CELL_HEIGHT)


def _erase(terminal: Vdt52s, *boxes: Box) -> None:
    if picture := terminal.state.picture:
        for box in boxes:
            picture.erase(box)
        if picture.empty:
            terminal.state.drop_picture()


def _shift(terminal: Vdt52s, box: Box, right: int = 0, up: int = 0) -> None:
    if picture := terminal.state.picture:
        picture.shift(box, right, up)
        if picture.empty:
            terminal.state.drop_picture()
