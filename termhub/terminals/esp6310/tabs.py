"""Field tabs and columnar tabs (3.2.3, 4.2)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from termhub.terminals.esp6310.state import COLUMNS
from termhub.terminals.forms import is_protected, next_field, previous_field
from termhub.terminals.page import TAG

if TYPE_CHECKING:
    from termhub.terminals.esp6310.terminal import Esp6310


def tab(t: Esp6310) -> None:
    (field_tab if _by_field(t) else column_tab)(t)


def back_tab(t: Esp6310) -> None:
    (back_field_tab if _by_field(t) else back_column_tab)(t)


def _by_field(t: Esp6310) -> bool:
    settings = t.state.settings
    return settings.tab == "field" if settings.emulation == "hazeltine" else t.protecting


def field_tab(t: Esp6310) -> None:
    page = t.state.page
    _go(t, next_field(page, page.at) if t.has_fields else None)


def back_field_tab(t: Esp6310) -> None:
    page = t.state.page
    _go(t, previous_field(page, page.at))


def _go(t: Esp6310, position: int | None) -> None:
    if position is None:
        t.ring()
    else:
        t.state.page.at = position


def column_tab(t: Esp6310) -> None:
    page, settings = t.state.page, t.state.settings
    column = page.column
    if ahead := [stop for stop in settings.tab_stops if stop > column]:
        page.at += min(ahead) - column
    elif settings.emulation != "tvi925":
        page.at = 0 if page.on_last_row else page.line_end + min(settings.tab_stops, default=0)


def back_column_tab(t: Esp6310) -> None:
    page, settings = t.state.page, t.state.settings
    column = page.column
    if behind := [stop for stop in settings.tab_stops if stop < column]:
        page.at += max(behind) - column
    elif settings.emulation != "tvi925" and settings.tab_stops and page.row:
        page.move(page.row - 1, max(settings.tab_stops))


def set_stop(t: Esp6310) -> None:
    """On a form, a stop is a column of protected spaces, which starts a field on each row."""
    page = t.state.page
    if not t.protecting:
        t.state.select(tab_stops=tuple(sorted({*t.state.settings.tab_stops, page.column})))
        return
    for position in range(page.at, page.size, COLUMNS):
        if is_protected(page, position):
            break
        attr = page.attrs[position]
        hidden_attribute = attr if attr & TAG else 0
        page.fill(position, position + 1, attr=hidden_attribute | t.background_attr)


def clear_stop(t: Esp6310) -> None:
    column = t.state.page.column
    t.state.select(tab_stops=tuple(stop for stop in t.state.settings.tab_stops if stop != column))
