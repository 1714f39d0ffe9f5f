"""Changing modes and emulations (3.1, 4.4)."""

from __future__ import annotations

from typing import TYPE_CHECKING, get_args

from termhub.terminals.esp6310 import video
from termhub.terminals.esp6310.state import COLUMNS, ROWS, Esp6310State
from termhub.terminals.esp6310.switches import Emulation
from termhub.terminals.page import Page

if TYPE_CHECKING:
    from termhub.terminals.esp6310.terminal import Esp6310

EMULATIONS: tuple[Emulation, ...] = get_args(Emulation)  # in the order of the set-up menu


def select(t: Esp6310, **selections: object) -> None:
    t.state.select(**selections)


def monitor(t: Esp6310, *, on: bool) -> None:
    t.state.select(monitor=on)
    t.note_change("monitor")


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
    # 3.1.2 for the Hazeltine, 3.3.1 for the others.
    state.write_protect = state.settings.emulation == "hazeltine"
    video.restyle(state)


def block(t: Esp6310, *, on: bool) -> None:
    """Local mode has no block mode (3.1.1)."""
    state = t.state
    state.select(block=on and not state.settings.local)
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


def lock(t: Esp6310, *, on: bool) -> None:
    t.state.locked = on


def bell(t: Esp6310) -> None:
    t.ring()
