"""Moving the cursor (commands 1 to 11)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from termhub.notation import ESC, LF
from termhub.terminals.vdt52s import editing

if TYPE_CHECKING:
    from termhub.terminals.vdt52s.terminal import Vdt52s

LAST_TAB_STOP = 72


def line_feed(terminal: Vdt52s) -> None:
    state = terminal.state
    page = state.page
    if not page.on_last_row:
        page.at += page.columns
    elif terminal.may_scroll(LF):
        editing.scroll_up(terminal)
    else:
        return
    if state.features.auto_line_feed:
        page.at = page.line_start
    if state.copying:
        terminal.copy(LF)


def down(terminal: Vdt52s) -> None:
    page = terminal.state.page
    if terminal.state.features.wrap or not page.on_last_row:
        page.at = (page.at + page.columns) % page.size


def reverse_line_feed(terminal: Vdt52s) -> None:
    page = terminal.state.page
    if page.row:
        page.at -= page.columns
    else:
        editing.insert_line(terminal)


def up(terminal: Vdt52s) -> None:
    page = terminal.state.page
    if terminal.state.features.wrap or page.row:
        page.at = (page.at - page.columns) % page.size


def right(terminal: Vdt52s) -> None:
    page = terminal.state.page
    if page.at + 1 < page.line_end:
        page.at += 1
    elif terminal.state.features.wrap:
        if not page.on_last_row:
            page.at += 1
        elif terminal.may_scroll(ESC + b"C"):
            editing.scroll_up(terminal)
            page.at = page.line_start


def left(terminal: Vdt52s) -> None:
    page = terminal.state.page
    wrap = terminal.state.features.wrap
    if wrap and page.at == 0:
        editing.insert_line(terminal)
        page.at = page.columns - 1
    elif wrap or page.column:
        page.at -= 1


def carriage_return(terminal: Vdt52s) -> None:
    page = terminal.state.page
    page.at -= page.at % page.columns
    if terminal.state.copying:
        terminal.copy(b"\r")


def home(terminal: Vdt52s) -> None:
    terminal.state.mode, terminal.state.fill = "alpha", None
    terminal.state.page.at = 0


def tab(terminal: Vdt52s) -> None:
    page = terminal.state.page
    if page.column < LAST_TAB_STOP:
        page.at += 8 - page.column % 8
    else:
        right(terminal)
    terminal.copy(b"\t")


def address(terminal: Vdt52s, row: int, column: int) -> None:
    page = terminal.state.page
    row, column, columns = row - 0x20, column - 0x20, page.columns
    if not 0 <= row < page.rows:
        row = page.at // columns
    page.at = row * columns + (column if 0 <= column < columns else columns - 1)


def address_column_first(terminal: Vdt52s, column: int, row: int) -> None:
    address(terminal, row, column)
