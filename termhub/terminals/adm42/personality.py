"""The sixteen bytes that say which codes the terminal uses, and how it polls (3.8.4)."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from termhub.notation import ESC
from termhub.polling.equipment import Option
from termhub.terminals.adm42.state import TYPEWRITER
from termhub.terminals.adm42.switches import Adm42Switches

if TYPE_CHECKING:
    from termhub.terminals.adm42.terminal import Adm42

(
    LEAD_IN,
    END_BLOCK,
    SECOND_END_BLOCK,
    NEW_LINE,
    SECOND_NEW_LINE,
    FIELD_SEPARATOR,
    FUNCTION_LEAD_IN,
    PARITY_CHARACTER,
    CLEAR_CHARACTER,
    RTS_DELAY,
    UNUSED,
    POLLING_OPTIONS,
    TRANSMISSION_NUMBERS,
    MODULUS_TABS,
    KEYBOARD_LIMITS,
    MESSAGE_ATTRIBUTE,
) = range(16)

_STANDARD = bytes.fromhex("1B 0D 00 1F 00 1C 01 00 20 00 00 00 00 00 00 04")
_HIGHEST = {TRANSMISSION_NUMBERS: 9, MODULUS_TABS: TYPEWRITER - 1, MESSAGE_ATTRIBUTE: 7}

# The bits of KEYBOARD_LIMITS.
NO_FUNCTION_KEY_PROGRAMMING = 0x01
NO_PERSONALITY_CHANGES = 0x40


def installed(switches: Adm42Switches) -> bytearray:
    """The personality at power-on."""
    personality = bytearray(_STANDARD)
    for code, value in switches.personality.items():
        personality[int(code, 16)] = value
    personality[POLLING_OPTIONS] = switches.personality_b
    personality[TRANSMISSION_NUMBERS] = switches.personality_c
    personality[MODULUS_TABS] = switches.modulus_tabs
    return personality


def change(terminal: Adm42, *digits: int) -> None:
    if forbids(terminal, NO_PERSONALITY_CHANGES):
        return
    if found := re.fullmatch(rb"([0-9A-F])([0-9A-F]{2})", bytes(digits).upper()):
        code, value = int(found[1], 16), int(found[2], 16) & 0x7F
        if value <= _HIGHEST.get(code, 0x7F):
            terminal.state.personality[code] = value
            if code == LEAD_IN:
                terminal.note_change("lead_in")


def characters(terminal: Adm42, *codes: int) -> bytes:
    """What these personality codes stand for. 00 is no character."""
    return bytes(filter(None, (terminal.state.personality[code] for code in codes)))


def end_block(terminal: Adm42) -> bytes:
    return characters(terminal, END_BLOCK, SECOND_END_BLOCK)


def with_lead_in(terminal: Adm42, data: bytes) -> bytes:
    """Data as it is transmitted: the added lead-in stands for ESC."""
    return data.replace(ESC, bytes([terminal.state.personality[LEAD_IN] or ESC[0]]))


def has_option(terminal: Adm42, option: Option) -> bool:
    return bool(terminal.state.personality[POLLING_OPTIONS] & option.value)


def forbids(terminal: Adm42, bit: int) -> bool:
    """Whether personality E keeps the keyboard from doing this, and it is the keyboard asking."""
    return terminal.by_operator and bool(terminal.state.personality[KEYBOARD_LIMITS] & bit)
