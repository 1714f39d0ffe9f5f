"""The baud-rate dialogue (II-E). It lies over the last two rows, and leaves the page alone."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, get_args

from termhub.notation import BS, CR, DEL, ESC, PRINTABLE
from termhub.terminals.elite3052.state import COLUMNS, ROWS
from termhub.terminals.elite3052.switches import Rate
from termhub.terminals.events import SpeedChange
from termhub.terminals.page import BYTE
from termhub.terminals.screen import Screen

if TYPE_CHECKING:
    from termhub.terminals.elite3052.terminal import Elite

_RATES = {str(rate): rate for rate in get_args(Rate)}
_PORTS = {"R": "R", "T": "T", "L": "RT", "P": "P"}  # the rates that each letter sets


def begin(terminal: Elite) -> None:
    terminal.state.rate_entry = ""


def end(terminal: Elite) -> None:
    terminal.state.rate_entry = None


def type_codes(terminal: Elite, data: bytes) -> bytes:
    """Take the keystrokes that belong to the dialogue, and return the others."""
    state = terminal.state
    if data.startswith(ESC):
        end(terminal)
        return b"" if data == ESC else data
    for index, code in enumerate(data):
        character, entry = BYTE[code], state.rate_entry
        if entry is None:
            return data[index:]
        if character == CR:
            _enter(terminal, entry)
        elif character in (BS, DEL):
            state.rate_entry = entry[:-1]
        elif character in PRINTABLE:
            state.rate_entry = (entry + chr(code).upper())[: COLUMNS - 1]
    return b""


def shown_over(terminal: Elite, screen: Screen) -> Screen:
    line = int(terminal.baud)
    rates = {"R": line, "T": line, "P": terminal.switches.printer_baud, **terminal.state.rates}
    display = " ".join(f"{port}={rates[port]}" for port in "RTP")
    entry = terminal.state.rate_entry or ""
    return replace(
        screen,
        cells=(*screen.cells[:-2], display.ljust(COLUMNS), entry.ljust(COLUMNS)),
        attrs=(*screen.attrs[:-2], bytes(COLUMNS), bytes(COLUMNS)),
        cursor=(ROWS - 1, len(entry)),
    )


def _enter(terminal: Elite, entry: str) -> None:
    if not entry:
        end(terminal)
        return
    terminal.state.rate_entry = ""
    letter, _, number = entry.replace(" ", "").partition("=")
    if letter not in _PORTS or number not in _RATES:
        terminal.ring()
        return
    rate = _RATES[number]
    terminal.state.rates.update(dict.fromkeys(_PORTS[letter], rate))
    # A line has one speed for both directions, and follows the receiver's.
    if letter != "T":
        baud = 134.5 if rate == 134 else rate
        terminal.signal(SpeedChange("printer" if letter == "P" else "line", baud))
