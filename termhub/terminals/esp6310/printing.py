"""The aux port (3.5, 4.5, 5.2.3, 5.2.4)."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from termhub.notation import CR, LF
from termhub.terminals.esp6310 import flow
from termhub.terminals.esp6310.characters import TO_PRINTER
from termhub.terminals.esp6310.state import Port
from termhub.terminals.esp6310.switches import Aux
from termhub.terminals.events import SpeedChange
from termhub.terminals.forms import rows_between

if TYPE_CHECKING:
    from termhub.terminals.esp6310.terminal import Esp6310

BAUD_RATES = (50, 75, 110, 135, 150, 300, 600, 1200, 1800, 2400, 3600, 4800, 7200, 9600, 19200)
_PARITIES = {0: "N", 1: "O", 3: "E", 5: "M", 7: "S"}
_PORT_PARAMETERS = re.compile(rb"(?:[0-?](?:[01](?:[01357][01]?)?)?)?")


def set_aux(t: Esp6310, *, aux: Aux) -> None:
    before = t.state.settings.aux
    if aux != before:
        t.state.select(aux=aux)
        t.note_change("aux")
        end_job(t, before)


def end_job(t: Esp6310, before: Aux) -> None:
    """Close the print job of the mode that was in force, if that has changed."""
    if before not in ("off", t.state.settings.aux):
        t.print(f"{before} print", end=True)


def end_bidirectional(t: Esp6310) -> None:
    if t.state.settings.aux == "bidirectional":
        set_aux(t, aux="off")


def pass_through(t: Esp6310, data: bytes) -> None:
    """Data for the aux port, by way of the print buffer."""
    state = t.state
    if t.printer_busy:
        if t.switches.overrun == "authentic":
            data = data[: max(flow.BUFFER_SIZE - state.print_backlog, 0)]
        state.print_backlog = min(state.print_backlog + len(data), flow.BUFFER_SIZE)
        flow.regulate(t)
    if data:
        t.print(f"{state.settings.aux} print", data)


def copy_transmission(t: Esp6310, data: bytes) -> None:
    if t.state.settings.aux == "copy":
        pass_through(t, data)


def print_page(t: Esp6310) -> None:
    state = t.state
    page = state.page
    ending = CR if state.settings.auto_line_feed else CR + LF
    lines = [
        page.text[start:end].translate(TO_PRINTER) + ending
        for start, end in rows_between(page, 0, page.at + 1)
    ]
    t.print("print page", b"".join(lines), end=True)
    t.transmit(state.print_terminator)


def set_terminator(t: Esp6310, code: int) -> None:
    t.state.print_terminator = bytes([code]) if code else b""


def port_parameters(_t: Esp6310, data: bytes, start: int) -> int | None:
    """Four parameters if valid ones follow `{`, and otherwise none: the code has two meanings."""
    found = _PORT_PARAMETERS.match(data, start)
    assert found
    if len(found[0]) == 4:
        return found.end()
    return None if found.end() == len(data) else start


def configure_or_connect(t: Esp6310, parameters: bytes) -> None:
    if not parameters:
        set_aux(t, aux="bidirectional")
        return
    rate, stop, parity, length = (code - ord("0") for code in parameters)
    port = Port(BAUD_RATES[rate - 1] if rate else 9600, 8 - length, _PARITIES[parity], 1 + stop)
    t.state.printer = port
    t.signal(SpeedChange("printer", port.baud, port.bits, port.parity, port.stop))
