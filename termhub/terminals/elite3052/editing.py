"""Erasing, inserting and deleting (V-B). Protection counts only in the two format modes."""

from __future__ import annotations

from typing import TYPE_CHECKING

from termhub.terminals import forms
from termhub.terminals.screen import DIM

if TYPE_CHECKING:
    from termhub.terminals.elite3052.terminal import Elite


def erase_line(terminal: Elite) -> None:
    _erase(terminal, terminal.state.page.line_end)


def erase_screen(terminal: Elite) -> None:
    _erase(terminal, terminal.state.page.size)


def _erase(terminal: Elite, end: int) -> None:
    page = terminal.state.page
    if terminal.state.mode.format:
        forms.erase_open(page, page.at, end)
    else:
        page.fill(page.at, end)


def open_attr(terminal: Elite) -> int:
    """The attribute of an unprotected character. On a form, typed text is never dim."""
    state = terminal.state
    if state.mode.format and terminal.from_keyboard:
        return state.attributes & ~DIM
    return state.attributes


def shift_end(terminal: Elite) -> int:
    """Inserting and deleting move characters as far as a protected one, or the end of the row."""
    page = terminal.state.page
    if terminal.state.mode.format:
        return forms.field_end(page, page.at, page.line_end)
    return page.line_end


def insert_space(terminal: Elite) -> None:
    page = terminal.state.page
    page.insert(page.at, shift_end(terminal), b" ", open_attr(terminal))


def delete_character(terminal: Elite) -> None:
    page = terminal.state.page
    page.delete(page.at, shift_end(terminal), 1, attr=open_attr(terminal))


def insert_line(terminal: Elite) -> None:
    state = terminal.state
    if not state.mode.format:
        state.page.insert_row(state.page.row)


def delete_line(terminal: Elite) -> None:
    state = terminal.state
    if not state.mode.format:
        state.page.delete_row(state.page.row)
