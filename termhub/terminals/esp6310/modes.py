"""Changing modes and emulations (3.1, 4.4)."""

from __future__ import annotations

from typing import TYPE_CHECKING, get_args

from termhub.terminals.esp6310 import printing, video
from termhub.terminals.esp6310.state import COLUMNS, ROWS, Esp6310State
from termhub.terminals.esp6310.switches import Emulation, Settings
from termhub.terminals.page import Page

if TYPE_CHECKING:
    from termhub.terminals.esp6310.terminal import Esp6310

EMULATIONS: tuple[Emulation, ...] = get_args(Emulation)  # in the order of the set-up menu

# What set-up selects and a host can change, but only for as long as it is there.
_HOST_SELECTIONS = {
    "monitor", "foreground", "background", "hidden_attributes", "xon_xoff", "keyboard_edit",
}  # fmt: skip
_OF_A_FORM = {"auto_page", "hidden_attributes", "keyboard_edit"}


def select(t: Esp6310, **selections: object) -> None:
    t.state.select(**selections)
    for name in selections:
        t.note_change(name)


def select_emulation(t: Esp6310, code: int) -> None:
    if 0 <= code - ord("0") < len(EMULATIONS):
        t.state.select(emulation=EMULATIONS[code - ord("0")])
        start_emulation(t.state)


def start_emulation(state: Esp6310State) -> None:
    """Clear every page, and leave the modes that belong to one emulation."""
    state.page, state.page_number, state.other_pages = Page.filled(ROWS, COLUMNS), 0, {}
    state.protect = state.insert = state.line_mode = state.graphics = False
    state.keypad_mode = 0
    state.delimiters = {}
    if not state.settings.has_block_mode:
        state.select(block=False)
    # 3.1.2 for the Hazeltine, 3.3.1 for the others.
    state.write_protect = state.settings.emulation == "hazeltine"
    video.restyle(state)


def end_host_modes(t: Esp6310, at_power_on: Settings) -> None:
    """A form stays, with the modes that filling it in depends on."""
    state = t.state
    ended = state.host_modes - (_OF_A_FORM if t.protecting else set())
    if "aux" in ended:
        printing.set_aux(t, aux=at_power_on.aux)
    state.select(**{name: getattr(at_power_on, name) for name in ended & _HOST_SELECTIONS})
    state.insert &= "insert" not in ended
    state.auto_page &= "auto_page" not in ended
    state.cursor_disabled &= "cursor" not in ended
    state.host_modes -= ended
    state.blanked, state.graphics, state.keypad_mode = False, False, 0
    if "write_protect" in ended and state.settings.emulation != "hazeltine":  # which starts so
        state.write_protect = False
    video.restyle(state)


def block(t: Esp6310, *, on: bool) -> None:
    state = t.state
    state.select(block=on and state.settings.has_block_mode)
    if not on:
        state.line_mode = state.insert = False


def line_mode(t: Esp6310) -> None:
    settings = t.state.settings
    t.state.line_mode = settings.block and settings.emulation == "hazeltine"


def duplex(t: Esp6310, code: int) -> None:
    if code in b"FH":
        t.state.select(duplex="full" if code == ord("F") else "half")
        block(t, on=False)


def protect(t: Esp6310, *, on: bool) -> None:
    t.state.protect = on


def auto_page(t: Esp6310, *, on: bool) -> None:
    t.state.auto_page = on
    t.note_change("auto_page")


def lock(t: Esp6310, *, on: bool) -> None:
    t.state.locked = on


def bell(t: Esp6310) -> None:
    t.ring()
