"""The four ways to the printer (V-B)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from termhub.terminals.elite3052 import blocks
from termhub.terminals.elite3052.state import FIFO_SIZE

if TYPE_CHECKING:
    from termhub.terminals.elite3052.terminal import Elite

_AUTO_COPY = "auto copy"
_CONTROLLER = "printer controller"


def print_line(terminal: Elite) -> None:
    state = terminal.state
    terminal.print("print line", blocks.for_printer(state, [state.page.row]), end=True)


def print_screen(terminal: Elite) -> None:
    if rows := blocks.rows_to_print(terminal.state):
        terminal.print("print screen", blocks.for_printer(terminal.state, rows), end=True)


def auto_copy_on(terminal: Elite) -> None:
    if not terminal.state.auto_copy:
        terminal.state.auto_copy = True
        terminal.note_change("auto_copy")


def auto_copy_off(terminal: Elite) -> None:
    if terminal.state.auto_copy:
        terminal.state.auto_copy = False
        terminal.print(_AUTO_COPY, end=True)


def auto_copy_key(terminal: Elite) -> None:
    (auto_copy_off if terminal.state.auto_copy else auto_copy_on)(terminal)


def auto_copy_line(terminal: Elite) -> None:
    if terminal.state.auto_copy:
        row = terminal.state.page.row
        auto_copy(terminal, range(row, row + 1))


def auto_copy(terminal: Elite, rows: range) -> None:
    """XOFF goes to the host before the print, and XON when the printer has taken it."""
    if not rows:
        return
    data = blocks.for_printer(terminal.state, rows)
    terminal.print(_AUTO_COPY, data)
    if not terminal.state.mode.is_local:
        _stop_host(terminal, len(data))
        terminal.resume()


def controller_on(terminal: Elite) -> None:
    terminal.state.printer_controller = True


def controller_off(terminal: Elite) -> None:
    if terminal.state.printer_controller:
        terminal.state.printer_controller = False
        terminal.print(_CONTROLLER, end=True)


def pass_through(terminal: Elite, data: bytes) -> None:
    """The host is stopped while the printer lags; the hardware kept only a FIFO's worth."""
    if terminal.printer_busy:
        if terminal.switches.overrun == "authentic":
            data = data[: FIFO_SIZE - terminal.state.print_backlog]
        _stop_host(terminal, len(data))
    if data:
        terminal.print(_CONTROLLER, data)


def _stop_host(terminal: Elite, count: int) -> None:
    terminal.state.print_backlog = min(terminal.state.print_backlog + count, FIFO_SIZE)
    terminal.xoff()
