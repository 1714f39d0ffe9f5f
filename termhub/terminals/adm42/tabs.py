"""The three kinds of tab: protect mode, typewriter and modulus (3.3, 3.8.7)."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from termhub.terminals import forms
from termhub.terminals.adm42 import cursor, modes
from termhub.terminals.adm42.state import (
    COLUMNS,
    ORIGIN,
    SIZE,
    TYPEWRITER,
    WRITE_PROTECTED,
    Adm42State,
)

if TYPE_CHECKING:
    from termhub.terminals.adm42.terminal import Adm42


def tab(terminal: Adm42) -> None:
    state = terminal.state
    page, column = state.page, state.page.column
    if state.protect:
        cursor.place(terminal, forms.next_field(page, page.at) or 0)
    elif state.tab_mode:
        later = [stop for stop in _stops(state) if stop > column]
        page.at += min(later, default=COLUMNS - 1) - column


def back_tab(terminal: Adm42) -> None:
    state = terminal.state
    page, column = state.page, state.page.column
    if state.protect:
        if (found := forms.previous_field(page, page.at)) is None:
            cursor.to_end(terminal)
        else:
            page.at = found
    elif state.tab_mode:
        earlier = [stop for stop in _stops(state) if stop < column]
        page.at += max(earlier, default=0) - column


def set_mode(terminal: Adm42, code: int) -> None:
    if 0 <= code - ORIGIN <= TYPEWRITER:
        terminal.state.tab_mode = code - ORIGIN
    if code == ORIGIN:
        terminal.state.tab_stops.clear()


def set_stop(terminal: Adm42) -> None:
    if _typewriter(terminal.state):
        terminal.state.tab_stops.add(terminal.state.page.column)


def clear_stop(terminal: Adm42) -> None:
    if _typewriter(terminal.state):
        terminal.state.tab_stops.discard(terminal.state.page.column)


def clear_stops(terminal: Adm42) -> None:
    if _typewriter(terminal.state):
        terminal.state.tab_stops.clear()


def set_protected_column(terminal: Adm42) -> None:
    page = terminal.state.page
    for position in range(page.at, SIZE, COLUMNS):
        page.put(position, b" ", WRITE_PROTECTED)
    modes.protect_on(terminal)


def tab_set_key(terminal: Adm42) -> None:
    (set_stop if _typewriter(terminal.state) else set_protected_column)(terminal)


def _typewriter(state: Adm42State) -> bool:
    return state.tab_mode == TYPEWRITER and not state.protect


def _stops(state: Adm42State) -> Iterable[int]:
    return state.tab_stops if state.tab_mode == TYPEWRITER else range(0, COLUMNS, state.tab_mode)
