"""Clearing, inserting and deleting. In Format mode each touches variable data only."""

from __future__ import annotations

from typing import TYPE_CHECKING

from termhub.notation import CR
from termhub.terminals.delta5000 import cursor, fields
from termhub.terminals.delta5000.memory import (
    CHARACTER,
    EOM,
    MARKS,
    STARTS,
    Memory,
    offset_in,
    width,
)
from termhub.terminals.delta5000.state import DeltaState

if TYPE_CHECKING:
    from termhub.terminals.delta5000.terminal import Delta5000


def clear_memory(terminal: Delta5000) -> None:
    state = terminal.state
    if state.format:
        text = state.memory.text()
        state.memory.load(fields.cleared(text, 0, len(text)))
    else:
        state.memory = Memory()
    cursor.home(terminal)


def clear_message(terminal: Delta5000) -> None:
    state = terminal.state
    text, start = state.memory.text(), state.memory.offset(state.row, state.column)
    end = text.find(EOM, start) if EOM in text[start:] else len(text)
    if state.format:
        state.memory.load(fields.cleared(text, start, end))
    else:
        blanks = CHARACTER.sub(b" ", text[start:end]).translate(None, MARKS)
        state.memory.load(text[:start].rstrip(STARTS) + blanks + text[end:])


def clear_line(terminal: Delta5000) -> None:
    state = terminal.state
    if state.format:
        fields.clear_rest(state)
        return
    state.memory.extend_to(state.index)
    state.memory.replace(state.index, _at_cursor(state)[0] + CR)
    terminal.make_room(ring=True)


def start_inserting(terminal: Delta5000) -> None:
    terminal.state.inserting, terminal.state.host_inserting = True, not terminal.from_keyboard


def insert_line(terminal: Delta5000) -> None:
    state = terminal.state
    if not state.format:
        terminal.warn_if_nearly_full()
        state.memory.extend_to(state.index)
        state.memory.replace(state.index, CR.join(_at_cursor(state)))
        terminal.make_room()


def delete_line(terminal: Delta5000) -> None:
    state = terminal.state
    line = state.memory.line(state.index)
    if state.format:
        fields.clear_rest(state)
    elif line and state.column <= width(line):
        state.memory.replace(state.index, _at_cursor(state)[0])


def delete_character(terminal: Delta5000) -> None:
    state = terminal.state
    line = state.memory.line(state.index)
    if state.format:
        fields.delete_character(state)
    elif state.column < width(line):
        at = offset_in(line, state.column)
        state.memory.replace(state.index, line[:at] + line[at + 1 :])


def _at_cursor(state: DeltaState) -> tuple[bytes, bytes]:
    """The cursor's line in two. A field that starts under the cursor goes with the second part."""
    line = state.memory.lines[state.index]
    before = line[: offset_in(line, state.column)]
    if state.column < width(line):
        before = before.rstrip(STARTS)
    return before, line[len(before) :]
