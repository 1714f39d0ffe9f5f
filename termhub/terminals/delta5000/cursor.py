"""Moving the cursor over the screen, and the screen over the memory."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from termhub.terminals.delta5000.memory import COLUMNS, ROWS, SOD, width
from termhub.terminals.delta5000.state import HIGHEST_ADDRESS, HOME_MARGIN

if TYPE_CHECKING:
    from termhub.terminals.delta5000.terminal import Delta5000

TAB_REGISTERS = 6  # a margin takes one
_MESSAGE_END = re.compile(rb"[\x17^]\r?")


def home(terminal: Delta5000) -> None:
    terminal.move(0, 0)


def report(terminal: Delta5000) -> None:
    state = terminal.state
    terminal.send(bytes([HIGHEST_ADDRESS - state.column, HIGHEST_ADDRESS - state.row]))


def left(terminal: Delta5000) -> None:
    state = terminal.state
    terminal.move(*divmod(max(state.row * COLUMNS + state.column - 1, 0), COLUMNS))


def right(terminal: Delta5000) -> None:
    state = terminal.state
    if state.column == state.margin:
        terminal.ring()
    terminal.move(*divmod(min(state.row * COLUMNS + state.column + 1, ROWS * COLUMNS - 1), COLUMNS))


def up(terminal: Delta5000) -> None:
    terminal.move(max(terminal.state.row - 1, 0), terminal.state.column)


def down(terminal: Delta5000) -> None:
    terminal.move(min(terminal.state.row + 1, ROWS - 1), terminal.state.column)


def line_feed(terminal: Delta5000) -> None:
    terminal.next_line(terminal.state.column)


# Tabs and the margin


def tab(terminal: Delta5000) -> None:
    state = terminal.state
    if later := [column for column in state.tabs if column > state.column]:
        terminal.move(state.row, min(later))
    elif state.tabs:
        terminal.next_line(min(state.tabs))


def set_tab(terminal: Delta5000) -> None:
    state = terminal.state
    state.tabs_closed |= state.column == 0
    room = len(state.tabs) + state.margin_set < TAB_REGISTERS
    if room and not state.tabs_closed and state.column not in state.tabs:
        state.tabs.append(state.column)


def set_margin(terminal: Delta5000) -> None:
    state = terminal.state
    if not state.margin_set:
        state.margin, state.margin_set = state.column, True
        del state.tabs[TAB_REGISTERS - 1 :]


def clear_tabs(terminal: Delta5000) -> None:
    state = terminal.state
    state.tabs, state.tabs_closed = [], False
    state.margin, state.margin_set = HOME_MARGIN, False


# Paging


def page_up(terminal: Delta5000) -> None:
    memory = terminal.state.memory
    if memory.top < len(memory.lines) - 1:
        memory.page_up()
        terminal.leave_line()


def page_down(terminal: Delta5000) -> None:
    memory = terminal.state.memory
    if memory.top:
        memory.display_from(memory.offset_of_line(memory.top - 1))
        terminal.leave_line()


def page_start(terminal: Delta5000) -> None:
    _show_from(terminal, 0)


def page_end(terminal: Delta5000) -> None:
    memory = terminal.state.memory
    memory.display_from(0)
    memory.top = max(len(memory.lines) - ROWS, 0)
    terminal.leave_line()
    terminal.move(len(memory.lines) - 1 - memory.top, width(memory.lines[-1]))


def form_feed(terminal: Delta5000) -> None:
    state = terminal.state
    found = _MESSAGE_END.search(state.memory.text(), state.memory.offset(state.row, state.column))
    _show_from(terminal, found.end() - len(SOD) if found else 0)


def _show_from(terminal: Delta5000, count: int) -> None:
    terminal.state.memory.display_from(count)
    terminal.leave_line()
    home(terminal)
