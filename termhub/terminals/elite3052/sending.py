"""What goes to the host: reports, blocks, function keys and the modified mode's handshake."""

from __future__ import annotations

from typing import TYPE_CHECKING

from termhub.notation import DC2, DC4, ENQ, ESC
from termhub.terminals.elite3052 import blocks, modes
from termhub.terminals.elite3052.cursor import OFFSET

if TYPE_CHECKING:
    from termhub.terminals.elite3052.terminal import Elite


def identify(terminal: Elite) -> None:
    _report(terminal, ESC + b"/L")


def read_cursor(terminal: Elite) -> None:
    page = terminal.state.page
    _report(terminal, ESC + b"Y" + bytes([page.row + OFFSET, page.column + OFFSET]))


def transmit_page(terminal: Elite) -> None:
    _transmit(terminal, blocks.for_host(terminal.state, blocks.rows_to_send(terminal.state)))


def transmit_line(terminal: Elite) -> None:
    _transmit(terminal, blocks.for_host(terminal.state, [terminal.state.page.row]))


def send_function_key(terminal: Elite) -> None:
    if terminal.state.function_code:
        _transmit(terminal, terminal.state.function_code)


def page_key(terminal: Elite) -> None:
    if not _left_to_host(terminal, ESC + b"L", DC2):
        transmit_page(terminal)


def line_key(terminal: Elite) -> None:
    if not _left_to_host(terminal, ESC + b"T", DC4):
        transmit_line(terminal)


def function_key(terminal: Elite, code: bytes) -> None:
    if terminal.state.mode.is_modified:
        _ask(terminal, ENQ, code)
    else:
        _report(terminal, code)


def _left_to_host(terminal: Elite, code: bytes, request: bytes) -> bool:
    """With ON LINE in, a transmit key only tells the host, which calls for the block (V-C, V-D)."""
    mode = terminal.state.mode
    if mode.is_modified:
        _ask(terminal, request)
    elif mode.on_line:
        terminal.send(code)
    return mode.on_line


def _ask(terminal: Elite, request: bytes, function_code: bytes = b"") -> None:
    state = terminal.state
    state.locked = state.asking = True
    state.function_code = function_code
    terminal.send(request)


def _transmit(terminal: Elite, data: bytes) -> None:
    terminal.send(data)
    terminal.state.function_code = b""
    if terminal.state.asking:
        modes.keyboard_on(terminal)


def _report(terminal: Elite, data: bytes) -> None:
    """In local mode only the two transmit keys wake the transmitter (V-D)."""
    if not terminal.state.mode.is_local:
        terminal.send(data)
