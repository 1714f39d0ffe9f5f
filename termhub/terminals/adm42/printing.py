"""The print modes and the print buffer (3.5.6, 3.8.9).

Output goes to the aux port at once, where it waits for a busy printer. The terminal only keeps
count of what the hardware would still have been holding.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from termhub.notation import CR, EM, LF, NUL
from termhub.terminals import forms
from termhub.terminals.adm42 import cursor
from termhub.terminals.adm42.state import COLUMNS, SIZE
from termhub.terminals.page import SPACE

if TYPE_CHECKING:
    from termhub.terminals.adm42.terminal import Adm42

BUFFER_SIZE = SIZE  # a page of display memory
_LINE_END = CR + LF + NUL
_COPY = "aux copy"
_ATTRIBUTES_AS_SPACES = bytes(range(0x80)) + b" " * 0x80
_AS_PRINTED = _ATTRIBUTES_AS_SPACES.replace(NUL, b" ")


def print_page(terminal: Adm42) -> None:
    """Print format mode: from HOME to the cursor, or to a stop code before it."""
    page = terminal.state.page
    page.put(page.at, EM)
    stop = page.text.find(EM)
    page.text[stop] = SPACE
    cursor.place(terminal, stop)
    _print_formatted(terminal, page.text[: stop + 1].translate(_AS_PRINTED))


def print_unprotected(terminal: Adm42) -> None:
    """All of the page, wherever the cursor is, unless a stop code comes first."""
    page = terminal.state.page
    text = page.text.partition(EM)[0].translate(_AS_PRINTED)
    for protected, start, end in forms.spans(page, 0, len(text)):
        if protected:
            text[start:end] = b" " * (end - start)
    _print_formatted(terminal, text.rstrip(b" "))


def _print_formatted(terminal: Adm42, text: bytearray) -> None:
    rows = [text[start : start + COLUMNS].rstrip(b" ") for start in range(0, len(text), COLUMNS)]
    output(terminal, "print page", _LINE_END + _LINE_END.join(rows) + _LINE_END)


def print_unformatted(terminal: Adm42) -> None:
    """Free form mode: from the cursor to the stop code, adding nothing."""
    page = terminal.state.page
    stop = page.text.find(EM, page.at)
    text = page.text[page.at : SIZE if stop < 0 else stop].translate(_ATTRIBUTES_AS_SPACES, NUL)
    if stop >= 0:
        cursor.place(terminal, stop)
    output(terminal, "print unformatted", bytes(text))


def print_control(terminal: Adm42, port: int, form: int) -> None:
    """The serial and the parallel port are both the aux port."""
    if port in b"0123" and form in b"Pp":
        terminal.state.buffered_print = port in b"23"
        terminal.state.message_shown = False
        (print_page if form == ord("P") else print_unformatted)(terminal)


def aux_control(terminal: Adm42, digit: int) -> None:
    if digit == ord("1") and not terminal.state.copying:
        terminal.state.copying = True
        terminal.note_change("copying")
    elif digit == ord("0"):
        stop_copying(terminal)


def copy(terminal: Adm42, received: bytes) -> None:
    if not terminal.from_keyboard:
        terminal.print(_COPY, received)


def printer_off(terminal: Adm42) -> None:
    terminal.state.buffered_print = False
    stop_copying(terminal)


def output(terminal: Adm42, mode: str, data: bytes, *, buffered: bool = False) -> None:
    """One whole print operation."""
    state = terminal.state
    if buffered or state.buffered_print:
        room = max(BUFFER_SIZE - state.print_backlog, 0)
        if len(data) > room and terminal.switches.overrun == "authentic":
            data, state.error, state.message_shown = data[:room], "OVERFW ERR", False
        if terminal.printer_busy:
            state.print_backlog = min(state.print_backlog + len(data), BUFFER_SIZE)
    elif terminal.printer_busy:
        state.printing, state.message_shown = True, False
    if data:
        terminal.print(mode, data, end=True)


def printer_changed(terminal: Adm42) -> None:
    if not terminal.printer_busy:
        terminal.state.printing, terminal.state.print_backlog = False, 0


def stop_copying(terminal: Adm42) -> None:
    if terminal.state.copying:
        terminal.state.copying = False
        terminal.print(_COPY, end=True)
