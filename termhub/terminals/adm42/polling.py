"""The polling option (3.9, 3.10): what joins the terminal to its station."""

from __future__ import annotations

from typing import TYPE_CHECKING

from termhub.notation import ASCII, ETX
from termhub.polling import frames
from termhub.polling.station import Addresses, Station, StationState
from termhub.terminals.adm42 import editing, personality, printing, sending
from termhub.terminals.adm42.state import LONGEST_RUN
from termhub.terminals.parser import Table

if TYPE_CHECKING:
    from termhub.terminals.adm42.terminal import Adm42

_EXTENTS: dict[str, sending.Extent] = {"line": "line", "page": "page", "message": "message"}


class Wiring:
    """The terminal, as the station's Equipment."""

    def __init__(self, terminal: Adm42) -> None:
        self._terminal = terminal

    def station_state(self) -> StationState:
        return self._terminal.state.station

    def polling_options(self) -> int:
        return self._terminal.state.personality[personality.POLLING_OPTIONS]

    def highest_number(self) -> int:
        return self._terminal.state.personality[personality.TRANSMISSION_NUMBERS]

    def transmit(self, data: bytes) -> None:
        self._terminal.send(data)

    def obey_text(self, text: bytes) -> None:
        terminal = self._terminal
        terminal.obey(text, terminal.state.selected, terminal.command_table)

    def end_text(self) -> None:
        """The block's ETX is the control code that ends ESC F or ESC M."""
        state = self._terminal.state
        if state.selected.startswith(b"F", 0 if state.multiple else 1):
            self.obey_text(ETX)
        state.selected.clear()
        state.multiple = False

    def forced_text(self, function: str) -> bytes:
        extent, _, everything = frames.SENDS[function].partition("-")
        return sending.block(self._terminal, _EXTENTS[extent], bool(everything))

    def show_monitored(self, data: bytes) -> None:
        editing.write(self._terminal, data)

    def print_message(self, text: bytes) -> None:
        printing.output(self._terminal, "addressable printer", text, buffered=True)

    def print_buffer_busy(self) -> bool:
        return self._terminal.printer_busy

    def printing_screen(self) -> bool:
        return self._terminal.state.printing

    def beep(self) -> None:
        self._terminal.ring()


def install(terminal: Adm42) -> Station | None:
    """The terminal's station, if its switches give it an address."""
    switches = terminal.switches
    if not switches.poll_address:
        return None
    addresses = Addresses(switches.poll_address, switches.group_poll_address, switches.group_select)
    return Station(addresses, Wiring(terminal))


def local_command(terminal: Adm42, letter: int) -> None:
    """ESC ` is for the operator alone, and the host can evoke a function key."""
    station = terminal.station
    if station is None or not terminal.from_keyboard or terminal.evoking:
        return
    if letter == ord("A"):
        terminal.state.addresses_shown = True
    elif letter == ord("M"):
        station.monitor()
    elif letter == ord("R") and station.polling:
        terminal.state.conversation = station.local  # the CONV MODE lamp stays as it is
        station.set_polling(False)
    elif letter == ord("S"):
        station.set_polling(True)


def _to_station(terminal: Adm42, data: bytes) -> None:
    assert terminal.station
    terminal.station.receive(data)


POLLED: Table[Adm42] = Table(
    "Polled", (), text=_to_station, text_bytes=ASCII, longest_run=LONGEST_RUN
)
