"""Moving the cursor, within a page and between pages (3.3, 3.8.6)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from termhub.polling.equipment import Option
from termhub.terminals import forms
from termhub.terminals.adm42 import personality
from termhub.terminals.adm42.state import COLUMNS, NULL, ORIGIN, ROWS, SIZE, WRITE_PROTECTED

if TYPE_CHECKING:
    from termhub.terminals.adm42.terminal import Adm42


def place(terminal: Adm42, position: int) -> None:
    """Go here or, if that is protected, to the next cell on the page that is not."""
    page = terminal.state.page
    if terminal.state.protect and forms.is_protected(page, position):
        found = forms.next_open(page, position)
        if found is None:
            found = forms.next_open(page, 0)
        if found is None:
            found = SIZE - 1  # 3.8.8: the last cell of a page with no other is unprotected
            page.attrs[found] &= ~WRITE_PROTECTED
        position = found
    page.at = position


def settle(terminal: Adm42) -> None:
    """Leave the cell, if it has become protected."""
    if terminal.state.protect:
        place(terminal, terminal.state.page.at)


def advance(terminal: Adm42, position: int) -> None:
    """Go forward to a position, which may be on the row below the last."""
    state = terminal.state
    page = state.page
    found = forms.next_open(page, position) if state.protect else position
    if found is not None and found < SIZE:
        page.at = found
    elif state.auto_page or state.protect:
        if state.auto_page:
            page_forward(terminal)
        place(terminal, max(position - SIZE, 0))
    else:
        terminal.scroll_up(NULL)
        page.at = position - COLUMNS


def home(terminal: Adm42) -> None:
    place(terminal, 0)


def up(terminal: Adm42) -> None:
    place(terminal, (terminal.state.page.at - COLUMNS) % SIZE)


def down(terminal: Adm42) -> None:
    advance(terminal, terminal.state.page.at + COLUMNS)


def forespace(terminal: Adm42) -> None:
    state = terminal.state
    if state.protect or state.page.at == SIZE - 1:
        advance(terminal, state.page.at + 1)
    else:
        state.page.at += 1  # vim sends this for every space


def backspace(terminal: Adm42) -> None:
    page = terminal.state.page
    if not terminal.state.protect:
        page.at = (page.at - 1) % SIZE
    elif (found := forms.previous_open(page, page.at - 1)) is not None:
        page.at = found
    else:
        to_end(terminal)


def to_end(terminal: Adm42) -> None:
    """Go to the last unprotected cell."""
    place(terminal, forms.previous_open(terminal.state.page, SIZE - 1) or 0)


def carriage_return(terminal: Adm42) -> None:
    page = terminal.state.page
    page.at -= page.at % COLUMNS
    settle(terminal)


def new_line(terminal: Adm42) -> None:
    advance(terminal, terminal.state.page.line_end)


def address(terminal: Adm42, row: int, column: int) -> None:
    state = terminal.state
    row -= ORIGIN
    column -= ORIGIN
    if 0 <= row < ROWS and 0 <= column < COLUMNS:
        state.page.at = row * COLUMNS + column
    else:
        state.page.move(row, column)
    if state.protect:
        settle(terminal)


def address_page(terminal: Adm42, digit: int, row: int, column: int) -> None:
    if _has_page(terminal, digit):
        go_to_page(terminal, digit)
        address(terminal, row, column)


def go_to_page(terminal: Adm42, digit: int) -> None:
    if _has_page(terminal, digit):
        _turn(terminal, digit - ord("1"))


def _has_page(terminal: Adm42, digit: int) -> bool:
    return 0 <= digit - ord("1") < _page_count(terminal)


def page_forward(terminal: Adm42) -> None:
    number = terminal.state.page_number + 1
    _turn(terminal, number if number < _page_count(terminal) else 0)


def page_back(terminal: Adm42) -> None:
    _turn(terminal, (terminal.state.page_number - 1) % _page_count(terminal))


def _page_count(terminal: Adm42) -> int:
    reserved = personality.has_option(terminal, Option.PRINT_BUFFER)
    return max(terminal.switches.pages - reserved, 1)


def _turn(terminal: Adm42, number: int) -> None:
    terminal.turn_to(number, NULL)
    terminal.state.message_shown = False
    settle(terminal)
