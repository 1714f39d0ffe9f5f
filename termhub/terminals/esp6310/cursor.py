"""Moving the cursor and turning pages (4.2, 4.8, Appendix B)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from termhub.terminals.esp6310.state import COLUMNS, ROWS
from termhub.terminals.forms import next_open

if TYPE_CHECKING:
    from termhub.terminals.esp6310.terminal import Esp6310

# Appendix B, by code. None is a blank in its tables: that coordinate stays as it is.
Coordinates = tuple[int | None, ...]


def _coordinates(values: list[int], limit: int) -> Coordinates:
    return tuple(value if 0 <= value < limit else None for value in values)


_LAST_CELL = ROWS * COLUMNS - 1
_CODES = range(128)
_HAZELTINE_ROW_STARTS = tuple(min(code % 32, ROWS - 1) * COLUMNS for code in _CODES)
_HAZELTINE_COLUMNS = tuple(min(code % 96, COLUMNS - 1) for code in _CODES)
_OFFSET_ROWS = _coordinates([code - 32 for code in _CODES], ROWS)
_OFFSET_COLUMNS = _coordinates([code - 32 for code in _CODES], COLUMNS)
_MODULO_ROWS = _coordinates([code % 32 for code in _CODES], ROWS)
_ADM_COLUMNS = _coordinates([code + 32 if 0 < code < 32 else code - 32 for code in _CODES], COLUMNS)
_BCD_COLUMNS = _coordinates([c // 16 * 10 + c % 16 if c % 16 < 10 else -1 for c in _CODES], COLUMNS)


def home(t: Esp6310) -> None:
    t.state.page.at = 0


def home_below(t: Esp6310) -> None:
    t.state.page.move(ROWS - 1, 0)


def up(t: Esp6310) -> None:
    page = t.state.page
    page.move(page.row - 1, page.column)


def down(t: Esp6310) -> None:
    page = t.state.page
    page.move(page.row + 1, page.column)


def left(t: Esp6310) -> None:
    page = t.state.page
    page.at = max(page.at - 1, 0)


def right(t: Esp6310) -> None:
    page = t.state.page
    if page.at < _LAST_CELL:
        page.at += 1


def line_feed(t: Esp6310) -> None:
    if not t.state.settings.auto_line_feed:
        _next_row(t)


def carriage_return(t: Esp6310) -> None:
    page = t.state.page
    page.at -= page.at % COLUMNS
    if t.state.settings.auto_line_feed:
        _next_row(t)


def new_line(t: Esp6310) -> None:
    page = t.state.page
    page.at -= page.at % COLUMNS
    _next_row(t)


def _next_row(t: Esp6310) -> None:
    state = t.state
    page = state.page
    if not page.on_last_row:
        page.at += COLUMNS
    elif state.auto_page:
        turn_page(t, by=1)
        state.page.move(0, page.column)
    elif t.guarded and not state.line_mode:
        page.at = page.column
    else:
        t.scroll_up()


def reverse_line_feed(t: Esp6310) -> None:
    state = t.state
    page = state.page
    if page.row:
        page.at -= COLUMNS
    elif state.auto_page:
        turn_page(t, by=-1)
        state.page.move(ROWS - 1, page.column)
    elif not t.guarded:
        page.insert_row(0)


def seek_open(t: Esp6310) -> bool:
    """Move on to an unprotected cell, unless the cursor is on one. False if there is none."""
    state = t.state
    found = next_open(state.page, state.page.at)
    for _ in range(state.settings.pages if state.auto_page else 1):
        if found is None:
            turn_page(t, by=int(state.auto_page))
            found = next_open(state.page, 0)
    if found is not None:
        state.page.at = found
    return found is not None


def turn_page(t: Esp6310, *, by: int) -> None:
    t.turn_to((t.state.page_number + by) % t.state.settings.pages)


def hazeltine_address(t: Esp6310, column: int, row: int) -> None:
    t.state.page.at = _HAZELTINE_ROW_STARTS[row] + _HAZELTINE_COLUMNS[column]


def address(t: Esp6310, row: int, column: int) -> None:
    _go(t, _OFFSET_ROWS[row], _OFFSET_COLUMNS[column])


def adm_address(t: Esp6310, row: int, column: int) -> None:
    _go(t, _MODULO_ROWS[row] if row else None, _ADM_COLUMNS[column])


def horizontal_address(t: Esp6310, column: int) -> None:
    _go(t, None, _BCD_COLUMNS[column])


def vertical_address(t: Esp6310, row: int) -> None:
    _go(t, _MODULO_ROWS[row], None)


def page_address(t: Esp6310, page: int, first: int, second: int) -> None:
    """A page digit, then the emulation's own address."""
    settings = t.state.settings
    if 0 <= page - ord("0") < settings.pages:
        t.turn_to(page - ord("0"))
    addresses = {"hazeltine": hazeltine_address, "adm3a": adm_address}
    addresses.get(settings.emulation, address)(t, first, second)


def column_of(t: Esp6310, code: int) -> int | None:
    """The column that this code stands for in a cursor address."""
    tables = {"hazeltine": _HAZELTINE_COLUMNS, "adm3a": _ADM_COLUMNS}
    return tables.get(t.state.settings.emulation, _OFFSET_COLUMNS)[code]


def _go(t: Esp6310, row: int | None, column: int | None) -> None:
    page = t.state.page
    page.at = (page.row if row is None else row) * COLUMNS + (
        page.column if column is None else column
    )
