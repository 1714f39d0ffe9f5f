"""Setting and clearing modes (3.7.1, 3.8.5, 3.8.9)."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Literal

from termhub.terminals.adm42 import cursor, personality, printing
from termhub.terminals.adm42.state import WRITE_PROTECTED
from termhub.terminals.events import SpeedChange, SpeedReset

if TYPE_CHECKING:
    from termhub.terminals.adm42.terminal import Adm42

# The flags of the state that a command sets and another clears.
Mode = Literal[
    "page_edit", "program", "protect", "write_protect", "insert", "locked", "adm1",
    "s1", "s2", "s3", "s4", "auto_page", "multiple", "cap_lock",
]  # fmt: skip
_IN_STATUS_LINE: tuple[Mode, ...] = (
    "page_edit", "program", "protect", "write_protect", "insert", "locked", "adm1",
    "s1", "s2", "s3", "s4",
)  # fmt: skip
_ENDED_WITH_HOST: tuple[Mode, ...] = ("program", "insert", "write_protect", "auto_page")

# Table 3-4
BAUD_RATES = (50, 75, 110, 134.5, 150, 300, 600, 1200, 1800, 2000, 2400, 3600, 4800, 7200, 9600)

_UNPROTECTED = bytes(attr & ~WRITE_PROTECTED for attr in range(256))


def change(terminal: Adm42, mode: Mode, value: bool) -> None:
    """Whatever changes the status line takes the host's message off it (3.8.5)."""
    state = terminal.state
    if state.message_shown and mode in _IN_STATUS_LINE and getattr(state, mode) != value:
        state.message_shown = False
    terminal.note_change(mode)
    setattr(state, mode, value)


def on(mode: Mode) -> Callable[[Adm42], None]:
    return lambda terminal: change(terminal, mode, True)


def off(mode: Mode) -> Callable[[Adm42], None]:
    return lambda terminal: change(terminal, mode, False)


def toggle(mode: Mode) -> Callable[[Adm42], None]:
    return lambda terminal: change(terminal, mode, not getattr(terminal.state, mode))


def protect_on(terminal: Adm42) -> None:
    change(terminal, "protect", True)
    (cursor.home if terminal.state.adm1 else cursor.settle)(terminal)


def toggle_protect(terminal: Adm42) -> None:
    (off("protect") if terminal.state.protect else protect_on)(terminal)


def program_on(terminal: Adm42) -> None:
    change(terminal, "program", True)
    terminal.state.multiple = False


def set_conversation(terminal: Adm42, lit: bool) -> None:
    if station := terminal.polled:
        station.set_local(lit)
    else:
        terminal.state.conversation = lit


def toggle_conversation(terminal: Adm42) -> None:
    set_conversation(terminal, not terminal.conv_mode)


def set_duplex(terminal: Adm42, letter: int) -> None:
    if letter in b"HF":
        terminal.state.half_duplex = letter == ord("H")
        set_conversation(terminal, True)


def set_baud_rate(terminal: Adm42, letter: int) -> None:
    position = letter & 0x1F
    if letter < ord("@") or position >= len(BAUD_RATES):
        return
    baud = BAUD_RATES[position]
    if letter < ord("`"):
        terminal.state.line_baud = baud
        terminal.signal(SpeedChange("line", baud))
    else:
        terminal.state.printer_baud = baud
        terminal.signal(SpeedChange("printer", baud))


def clear_modes(terminal: Adm42) -> None:
    """Back to the modes of power-on. Pages, function keys and the personality stay."""
    state = terminal.state
    for mode in _IN_STATUS_LINE:
        setattr(state, mode, False)
    state.auto_page = state.multiple = state.message_shown = False
    state.conversation = True
    state.half_duplex = terminal.switches.duplex == "half"
    state.tab_mode = state.personality[personality.MODULUS_TABS]
    state.tab_stops.clear()
    state.video, state.error = "steady", ""
    printing.printer_off(terminal)
    if state.line_baud or state.printer_baud:
        state.line_baud = state.printer_baud = None
        terminal.signal(SpeedReset())


def end_host_modes(terminal: Adm42) -> None:
    """A form stays, and auto page with it, for the operator to go on with."""
    state = terminal.state
    change(terminal, "locked", False)
    state.multiple = state.multiple and state.local_escape
    for mode in _ENDED_WITH_HOST:
        if mode in state.host_modes and not (mode == "auto_page" and state.protect):
            change(terminal, mode, False)
    if state.video == "off" or (state.video == "no cursor" and "video" in state.host_modes):
        state.video = "steady"
    if "lead_in" in state.host_modes:
        lead_in = personality.LEAD_IN
        state.personality[lead_in] = personality.installed(terminal.switches)[lead_in]
    if "copying" in state.host_modes:
        printing.stop_copying(terminal)


def clear_error(terminal: Adm42) -> None:
    terminal.state.error = ""


def shift_reset(terminal: Adm42) -> None:
    clear_error(terminal)
    change(terminal, "locked", False)
    if station := terminal.polled:
        station.reset()


def firmware_reset(terminal: Adm42) -> None:
    """3.2.1: every dynamic mode goes, and so does the protection of every field."""
    state = terminal.state
    terminal.drop_unfinished_command()
    state.personality = personality.installed(terminal.switches)
    for page in (state.page, *state.other_pages.values()):
        page.attrs = page.attrs.translate(_UNPROTECTED)
    clear_modes(terminal)
    shift_reset(terminal)
