"""What the keyboard does in each mode (3.1.1, 3.2)."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from termhub.notation import CR, PRINTABLE
from termhub.terminals.esp6310 import editing, function_keys, modes, printing, sending, tabs
from termhub.terminals.esp6310.commands import COLUMN_OF
from termhub.terminals.esp6310.tables import code_of
from termhub.terminals.events import Break
from termhub.terminals.page import BYTE

if TYPE_CHECKING:
    from termhub.terminals.esp6310.terminal import Esp6310

Action = Callable[["Esp6310"], None]


def type_codes(t: Esp6310, data: bytes) -> None:
    state = t.state
    for index, code in enumerate(data):
        settings = state.settings
        if state.locked:
            return
        if state.local_command:
            t.obey(BYTE[code], table=t.keyboard_table)
            state.local_command = bool(state.typed)
        elif settings.block or settings.local:
            t.obey(BYTE[code], table=t.keyboard_table)
        elif settings.duplex == "full":
            t.send(data[index:])
            return
        else:
            t.send(BYTE[code])
            if code in PRINTABLE + b"\r\n":
                printing.copy_transmission(t, BYTE[code])
            t.obey(BYTE[code], table=t.keyboard_table)


def edit(
    t: Esp6310, *, codes: tuple[str, str, str, str], locally: Action | None, echoed: bool
) -> None:
    """An edit key sends its command, performs it, or both (3.2.3).

    `locally` is how it is performed, if not by its command. `echoed` keys are sent in half duplex
    in every emulation (Table 3-3).
    """
    settings = t.state.settings
    code = code_of(codes[COLUMN_OF[settings.emulation]], t.lead_in)
    if echoed and len(code) == 1 and _within_command(t):
        type_codes(t, code)
        return
    if code and not (settings.block or settings.local or settings.keyboard_edit == "local"):
        if settings.duplex == "full" or echoed or settings.emulation == "tvi925":
            t.send(code)
        if settings.duplex == "full":
            return
    if locally and not (code and settings.monitor):
        locally(t)
    else:
        t.perform(code)


def _within_command(t: Esp6310) -> bool:
    """Whether a typed command is unfinished, so that the next code is part of it."""
    state = t.state
    settings = state.settings
    obeyed = state.local_command or settings.block or settings.local or settings.duplex == "half"
    return obeyed and bool(state.typed)


def back_tab(t: Esp6310) -> None:
    """Where the key acts itself, it undoes TAB (3.2.3)."""
    hazeltine = "LI DC4" if t.state.settings.tab == "field" else "LI L"
    edit(t, codes=("ESC I", "ESC O", hazeltine, "ESC I"), locally=tabs.back_tab, echoed=True)


def clear(t: Esp6310) -> None:
    """Performed in the TeleVideo's protect mode, the key spares the form (3.2.3)."""
    locally = editing.clear_unprotected if t.state.protect else None
    edit(t, codes=("ESC *", "FF", "LI FS", "ESC *"), locally=locally, echoed=False)


def clear_field(t: Esp6310) -> None:
    (editing.erase_page if t.state.settings.emulation == "tvi925" else editing.clear_field)(t)


def send(t: Esp6310) -> None:
    if t.state.line_mode:
        sending.send_whole_line(t)
    else:
        edit(t, codes=("ESC 7", "ESC 7", "LI SO", "ESC 7"), locally=None, echoed=False)


def send_field(t: Esp6310) -> None:
    if t.state.settings.emulation == "hazeltine":
        edit(t, codes=("", "", "LI )", ""), locally=None, echoed=False)


def carriage_return(t: Esp6310) -> None:
    if t.state.line_mode and not _within_command(t):
        sending.send_whole_line(t)
    else:
        t.type_codes(CR)


def enter(t: Esp6310, *, in_block_mode: Action) -> None:
    state = t.state
    if state.keypad_mode == 3:
        function_keys.keypad(t, character=CR, third_mode=b"M")
    elif state.settings.block and state.settings.emulation == "hazeltine" and not state.line_mode:
        in_block_mode(t)
    else:
        carriage_return(t)


def local_escape(t: Esp6310) -> None:
    t.state.typed[:] = t.lead_in
    t.state.local_command = True


def toggle_block(t: Esp6310) -> None:
    modes.block(t, on=not t.state.settings.block)


def toggle_caps_lock(t: Esp6310) -> None:
    t.state.caps_lock = not t.state.caps_lock


def send_break(t: Esp6310) -> None:
    t.signal(Break())


def arm_reset(t: Esp6310) -> None:
    t.state.reset_armed = True
