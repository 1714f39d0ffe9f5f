"""The keyboard (3.2). An edit key's codes are in the order of Appendix C's columns: TeleVideo,
Viewpoint, Hazeltine, ADM-3A. Where an emulation has no command for it, the key acts locally."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from termhub.notation import DEL, ESC, LF
from termhub.terminals.esp6310 import (
    cursor,
    editing,
    flow,
    function_keys,
    key_actions,
    modes,
    printing,
    sending,
    setup,
)
from termhub.terminals.keyboard import Key, Keyboard

if TYPE_CHECKING:
    from termhub.terminals.esp6310.terminal import Esp6310


def _edit(
    *codes: str, locally: key_actions.Action | None = None, echoed: bool = False
) -> key_actions.Action:
    tvi925, viewpoint, hazeltine, adm3a = codes
    return partial(
        key_actions.edit,
        codes=(tvi925, viewpoint, hazeltine, adm3a),
        locally=locally,
        echoed=echoed,
    )


def _group(group: str, *keys: Key[Esp6310]) -> list[Key[Esp6310]]:
    return [replace(key, group=group) for key in keys]


# fmt: off
_TYPEWRITER = _group(
    "Typewriter",
    Key("RETURN", "CR; in line mode, sends the line", key_actions.carriage_return),
    Key("LINE FEED", "LF", LF),
    Key("ESC", "ESC", ESC),
    Key("DEL", "DEL", DEL, ("Delete",), aliases=("RUBOUT",)),
    Key("CAPS LOCK", "Capitals on or off", key_actions.toggle_caps_lock),
    Key("SHIFT+2", "@; in the third set-up menu, clears the function keys", b"@"),
)

_CURSOR = _group(
    "Cursor",
    Key("UP", "Cursor up",
        _edit("VT", "SUB", "LI FF", "VT"), ("Up",), aliases=("SHIFT+LINE FEED",)),
    Key("DOWN", "Cursor down",
        _edit("SYN", "LF", "LI VT", "LF", locally=cursor.down), ("Down",)),
    Key("LEFT", "Cursor left",
        _edit("BS", "NAK", "BS", "BS"), ("Left",)),
    Key("RIGHT", "Cursor right",
        _edit("FF", "ACK", "DLE", "FF"), ("Right",)),
    Key("HOME", "Cursor home",
        _edit("RS", "SOH", "LI DC2", "RS"), ("Home",)),
    Key("BACKSPACE", "BS",
        _edit("BS", "BS", "BS", "BS", echoed=True), ("Backspace",)),
    Key("SHIFT+BACKSPACE", "Cursor right",
        _edit("FF", "ACK", "DLE", "FF", echoed=True)),
    Key("TAB", "HT: the next field or column stop",
        _edit("HT", "HT", "HT", "HT", echoed=True)),
    Key("SHIFT+TAB", "Back tab",
        key_actions.back_tab, ("Shift+Tab",), aliases=("BACK TAB",)),
    Key("PAGE", "The next page",
        _edit("ESC K", "", "LI K", "ESC K", locally=partial(cursor.turn_page, by=1))),
    Key("SHIFT+PAGE", "The previous page",
        _edit("ESC J", "ESC J", "LI J", "ESC J")),
)

_EDITING = _group(
    "Editing",
    Key("INSERT", "Insert a line",
        _edit("ESC E", "ESC m", "LI SUB", "ESC E"), aliases=("LINE INSERT",)),
    Key("SHIFT+INSERT", "Insert mode on or off; TeleVideo: insert a space",
        _edit("ESC Q", "ESC F", "LI P", "ESC Q"), ("Insert",), aliases=("CHAR INSERT",)),
    Key("DELETE", "Delete a line",
        _edit("ESC R", "ESC l", "LI DC3", "ESC R"), aliases=("LINE DELETE",)),
    Key("SHIFT+DELETE", "Delete a character",
        _edit("ESC W", "ESC E", "LI T", "ESC W"), ("Shift+Delete",), aliases=("CHAR DELETE",)),
    Key("CLEAR", "Clear the page; in protect mode, what is unprotected",
        key_actions.clear, aliases=("CLEAR ALL",)),
    Key("SHIFT+CLEAR", "Clear what is unprotected",
        _edit("SUB", "ESC G", "LI GS", "SUB"), aliases=("CLEAR FGN",)),
    Key("CLEAR FIELD", "Clear the field; TeleVideo: erase to the end of the page",
        _edit("ESC Y", "", "LI SYN", "", locally=key_actions.clear_field), aliases=("CLEAR FLD",)),
    Key("SHIFT+CLEAR FIELD", "Erase to the end of the line or field",
        _edit("ESC T", "ESC K", "LI SI", "ESC T", locally=editing.erase_rest_of_field),
        aliases=("CLEAR LINE",)),
    Key("CTRL+CLEAR FIELD", "Erase the rest of the line; TeleVideo: of the page, with nulls",
        _edit("ESC y", "ESC K", "LI SI", "ESC T")),
    Key("CTRL+SHIFT+CLEAR FIELD", "Erase the rest of the page; TeleVideo: of the line, with nulls",
        _edit("ESC t", "ESC k", "LI CAN", "ESC Y")),
)

_SENDING = _group(
    "Sending",
    Key("SEND", "Send the page up to the cursor; Hazeltine: its foreground",
        key_actions.send, ("Alt+s",)),
    Key("SHIFT+SEND", "Send the line up to the cursor; Hazeltine and Viewpoint: its foreground",
        _edit("ESC 6", "ESC 4", "LI 4", "ESC 6"), ("Alt+l",)),
    Key("CTRL+SEND", "Print the page up to the cursor",
        _edit("ESC P", "ESC P", "LI RS", "", locally=printing.print_page), ("Alt+p",),
        aliases=("PRINT",)),
    Key("CTRL+SHIFT+SEND", "Hazeltine: send the field", key_actions.send_field),
    Key("ENTER", "CR; in Hazeltine block mode, sends all the foreground; in set-up, the next menu",
        partial(key_actions.enter, in_block_mode=sending.send_foreground), ("Alt+e",)),
    Key("SHIFT+ENTER", "CR; in Hazeltine block mode, sends the field; in set-up, saves and leaves",
        partial(key_actions.enter, in_block_mode=sending.send_field), ("Alt+w",),
        aliases=("SAVE",)),
    Key("BREAK", "Send a break; after SHIFT+BREAK, reset the terminal", key_actions.send_break),
)

_MODES = _group(
    "Modes",
    Key(setup.KEY, "Enter or leave set-up",
        setup.enter, ("Alt+u",), aliases=("SET-UP",), while_locked=True),
    Key(flow.KEY, "NO SCROLL: stop or start taking the host's data",
        flow.toggle_no_scroll, ("PageDown",), aliases=("NO SCROLL",), while_locked=True),
    Key("SHIFT+BREAK", "Followed by BREAK, resets the terminal",
        key_actions.arm_reset, while_locked=True),
    Key("SHIFT+ESC", "The command typed next is performed, not sent",
        key_actions.local_escape, aliases=("LOCAL ESC",)),
    Key("BLOCK", "Block mode on or off", key_actions.toggle_block),
    Key("CTRL+3", "In Hazeltine block mode, line mode", modes.line_mode),
)
# fmt: on

_FUNCTION_KEYS: list[Key[Esp6310]] = [
    Key(
        f"{shift.upper()}F{number}",
        "Its message, or the code of Table 3-1",
        partial(function_keys.press, number=first + number - 1),
        (f"{shift}F{number}",),
        "Function keys",
        aliases=(f"F{first + number}",) if shift else (),
    )
    for shift, first in (("", 0), ("Shift+", 11))
    for number in range(1, 12)
]

_KEYPAD: list[Key[Esp6310]] = [
    Key(
        f"KEYPAD {character}",
        "Its character, or the code of the keypad mode",
        partial(function_keys.keypad, character=character.encode(), third_mode=letter.encode()),
        group="Keypad",
    )
    for character, letter in zip("0123456789.,-", "pqrstuvwxynlm", strict=True)
]

KEYBOARD = Keyboard(
    _TYPEWRITER + _CURSOR + _EDITING + _SENDING + _MODES + _FUNCTION_KEYS + _KEYPAD,
    typed={"\r": "RETURN", "\t": "TAB", "\b": "BACKSPACE"},
)
