"""The 32 function keys and the messages stored under them (3.8.3)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from termhub.notation import NUL
from termhub.terminals.adm42 import editing, personality, printing, sending, video
from termhub.terminals.page import BYTE

if TYPE_CHECKING:
    from termhub.terminals.adm42.terminal import Adm42

UNSHIFTED = b"@ABCDEFGHIJKLMNO"
SHIFTED = b"`abcdefghijklmno"
HOST, KEYBOARD, AUXILIARY = b"H", b"K", b"A"


def evoke(terminal: Adm42, code: int) -> None:
    if code not in UNSHIFTED + SHIFTED:
        return
    stored = terminal.state.function_keys.get(chr(code), b"")
    destination, message = stored[:1], stored[1:]
    if destination == HOST:
        _transmit(terminal, message)
    elif destination == KEYBOARD:
        _display(terminal, message)
    elif destination == AUXILIARY:
        printing.output(terminal, "function key", message)
    else:
        lead_in = personality.characters(terminal, personality.FUNCTION_LEAD_IN)
        if station := terminal.polled:
            station.submit_key(BYTE[code], lead_in)
        else:
            sending.transmit(terminal, lead_in + BYTE[code])


def program(terminal: Adm42, code: int) -> None:
    """`ESC !`, and CTRL with a function key."""
    if not terminal.switches.function_key_length:
        return
    stored = terminal.state.function_keys
    if code in b"12":
        codes = UNSHIFTED if code == ord("1") else SHIFTED
        editing.list_on_page(terminal, [stored.get(chr(each), b"X") for each in codes])
    elif personality.forbids(terminal, personality.NO_FUNCTION_KEY_PROGRAMMING):
        return
    elif code == ord("X"):
        stored.clear()
    elif code in UNSHIFTED + SHIFTED:
        page = terminal.state.page
        text = video.as_commands(bytes(page.text[: page.at]).replace(NUL, b""))
        if text[:1] in (HOST, KEYBOARD, AUXILIARY):
            stored[chr(code)] = text[: 1 + terminal.switches.function_key_length]
        else:
            stored.pop(chr(code), None)


def _transmit(terminal: Adm42, message: bytes) -> None:
    sending.transmit(terminal, personality.with_lead_in(terminal, message), end_block=False)


def _display(terminal: Adm42, message: bytes) -> None:
    """One K message cannot call up another, or two bytes could start work without end."""
    if terminal.evoking:
        return
    if terminal.conv_mode:
        _transmit(terminal, message)
    terminal.state.evoked = message
