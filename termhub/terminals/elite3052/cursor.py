"""Moving the cursor (V-B). In format mode the operator's rules differ from the host's."""

from __future__ import annotations

from typing import TYPE_CHECKING

from termhub.notation import ESC, LF
from termhub.terminals import forms
from termhub.terminals.elite3052 import editing, printing
from termhub.terminals.elite3052.state import COLUMNS, ROWS
from termhub.terminals.screen import DIM, PROTECTED

if TYPE_CHECKING:
    from termhub.terminals.elite3052.terminal import Elite

OFFSET = 0x20  # of a row or column in an address
_LAST_WIDE_STOP = 72  # from here on every column is a tab stop


def filling_in(terminal: Elite) -> bool:
    """Whether this is the operator's keystroke on a form."""
    return terminal.from_keyboard and terminal.state.mode.format


def may_scroll(terminal: Elite, again: bytes) -> bool:
    """The operator cannot scroll a form away, and hold screen does not work on one."""
    if terminal.state.mode.format:
        return not terminal.from_keyboard
    return terminal.may_scroll(again)


def address(terminal: Elite, row: int, column: int) -> None:
    state = terminal.state
    state.filled_margin = None
    row -= OFFSET
    column -= OFFSET
    if not 0 <= row < ROWS:
        row = state.page.row
    elif state.auto_copy:
        printing.auto_copy(terminal, range(state.page.row, row))
    state.page.at = row * COLUMNS + (column if 0 <= column < COLUMNS else 0)


def home(terminal: Elite) -> None:
    terminal.state.page.at = 0


def up(terminal: Elite) -> None:
    page = terminal.state.page
    if terminal.state.inserting:
        editing.delete_line(terminal)
    else:
        page.move(page.row - 1, page.column)


def down(terminal: Elite) -> None:
    page = terminal.state.page
    if terminal.state.inserting:
        editing.insert_line(terminal)
    else:
        page.move(page.row + 1, page.column)


def right(terminal: Elite) -> None:
    page = terminal.state.page
    if terminal.state.inserting:
        editing.insert_space(terminal)
    elif page.column < COLUMNS - 1:
        _go(terminal, forms.next_open(page, page.at + 1) if filling_in(terminal) else page.at + 1)


def left(terminal: Elite) -> None:
    page = terminal.state.page
    if terminal.state.inserting:
        editing.delete_character(terminal)
    elif page.column:
        if filling_in(terminal):
            _go(terminal, forms.previous_open(page, terminal.state.typing_position - 1))
        else:
            page.at -= 1


def tab(terminal: Elite) -> None:
    page = terminal.state.page
    if filling_in(terminal):
        _go(terminal, forms.next_field(page, page.at) or forms.next_open(page, 0))
    else:
        column = page.column
        page.move(page.row, column // 8 * 8 + 8 if column < _LAST_WIDE_STOP else column + 1)


def back_tab(terminal: Elite) -> None:
    page = terminal.state.page
    if filling_in(terminal):
        _go(terminal, forms.previous_field(page, terminal.state.typing_position))
    else:
        column = page.column - 1
        page.move(page.row, column // 8 * 8 if column < _LAST_WIDE_STOP else column)


def carriage_return(terminal: Elite) -> None:
    state = terminal.state
    page = state.page
    if state.mode.format:
        if terminal.from_keyboard:
            _go(terminal, forms.next_open(page, page.line_start, page.line_end))
            return
        if state.attributes & DIM:
            forms.erase_open(page, page.at, page.line_end, attr=DIM | PROTECTED)
    page.at -= page.at % COLUMNS


def line_feed(terminal: Elite) -> None:
    state = terminal.state
    state.echoes_due = 0
    if state.inserting:
        printing.auto_copy_line(terminal)
        editing.insert_line(terminal)
    elif not state.page.on_last_row or may_scroll(terminal, LF):
        next_row(terminal)
    elif filling_in(terminal):
        printing.auto_copy_line(terminal)


def next_row(terminal: Elite) -> None:
    """Go down a row or scroll, once may_scroll() has agreed."""
    page = terminal.state.page
    printing.auto_copy_line(terminal)
    if page.on_last_row:
        terminal.scroll_up()
    else:
        page.at += COLUMNS


def reverse_line_feed(terminal: Elite) -> None:
    page = terminal.state.page
    if page.row:
        page.at -= COLUMNS
    elif not terminal.state.mode.format and terminal.may_scroll(ESC + b"I"):
        page.insert_row(0)


def _go(terminal: Elite, position: int | None) -> None:
    if position is not None:
        terminal.state.page.at = position
