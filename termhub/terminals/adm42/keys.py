"""The keyboard (Figure 3-1, Table 3-1)."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

from termhub.notation import BS, CR, DEL, ESC, FF, HT, LF, RS, US, VT
from termhub.terminals.adm42 import function_keys, modes, personality, tabs
from termhub.terminals.adm42.commands import STANDARD
from termhub.terminals.adm42.modes import toggle
from termhub.terminals.events import Break
from termhub.terminals.keyboard import Key, Keyboard

if TYPE_CHECKING:
    from termhub.terminals.adm42.terminal import Adm42

CURSOR, EDITING, SENDING, MODES = "Cursor", "Editing", "Sending", "Modes"
FUNCTION, STORING = "Function keys", "Storing function keys"


def _local(letter: str) -> Callable[[Adm42], None]:
    """What ESC and this letter do. Such keys are never transmitted (3.5.4)."""
    return STANDARD.actions[ESC + letter.encode()]


def _send_or_print(letter: str) -> Callable[[Adm42], None]:
    def press(terminal: Adm42) -> None:
        if terminal.switches.pseudo_print and not terminal.polled:
            terminal.send(personality.with_lead_in(terminal, ESC + letter.encode()))
        else:
            _local(letter)(terminal)

    return press


def _break(terminal: Adm42) -> None:
    if terminal.switches.break_key and not terminal.polled:
        terminal.signal(Break())


def _local_escape(terminal: Adm42) -> None:
    terminal.state.local_escape = True
    terminal.type_codes(ESC)


def _function_keys() -> Iterator[Key[Adm42]]:
    rows = ("", "", function_keys.UNSHIFTED), ("SHIFT+", "Shift+", function_keys.SHIFTED)
    for shift, modern, codes in rows:
        for number, code in enumerate(codes, 1):
            does = f"Send its stored message, or SOH {code:c} CR".replace("`", "\\`")
            evoke = partial(function_keys.evoke, code=code)
            yield Key(f"{shift}F{number}", does, evoke, (f"{modern}F{number}",), FUNCTION)
    for shift, _, codes in rows:
        for number, code in enumerate(codes, 1):
            does = f"Store the page up to the cursor under {shift}F{number}"
            store = partial(function_keys.program, code=code)
            yield Key(f"CTRL+{shift}F{number}", does, store, (), STORING)


# fmt: off
KEYS: tuple[Key[Adm42], ...] = (
    Key("UP", "VT: cursor up", VT, ("Up",), CURSOR),
    Key("DOWN", "LF: cursor down", LF, ("Down",), CURSOR),
    Key("LEFT", "BS: cursor left", BS, ("Left", "Backspace"), CURSOR, ("BACKSPACE",)),
    Key("RIGHT", "FF: cursor right", FF, ("Right",), CURSOR),
    Key("HOME", "RS: cursor home", RS, ("Home",), CURSOR),
    Key("RETURN", "CR: to the start of the line", CR, (), CURSOR),
    Key("LINE FEED", "LF: cursor down", LF, (), CURSOR),
    Key("NEW LINE", "US: to the start of the next line", US, ("Alt+n",), CURSOR),
    Key("TAB", "HT: to the next field or stop", HT, (), CURSOR),
    Key("BACK TAB", "To the previous field or stop", _local("I"), ("Shift+Tab",), CURSOR,
        ("SHIFT+TAB", "SHIFT+BACK TAB")),
    Key("SHIFT+TAB SET", "Set a typewriter tab in that mode, or else a protected column",
        tabs.tab_set_key, (), CURSOR, ("TAB SET",)),
    Key("TAB CLEAR", "Clear a typewriter tab", _local("2"), (), CURSOR),
    Key("PAGE FWD", "Show the next page", _local("K"), ("PageDown",), CURSOR),
    Key("PAGE BACK", "Show the previous page", _local("J"), ("PageUp",), CURSOR),

    Key("CLEAR SPACE", "Clear unprotected text to spaces", _local(";"), (), EDITING),
    Key("SHIFT+CLEAR SPACE", "Clear all to spaces", _local("+"), (), EDITING),
    Key("CLEAR NULL", "Clear unprotected text to nulls", _local(":"), (), EDITING),
    Key("SHIFT+CLEAR NULL", "Clear all to nulls", _local("*"), (), EDITING),
    Key("CHAR INSERT", "Insert a space", _local("Q"), ("Insert",), EDITING),
    Key("CHAR DELETE", "Delete a character", _local("W"), ("Shift+Delete",), EDITING),
    Key("LINE INSERT", "Insert a line", _local("E"), (), EDITING),
    Key("LINE DELETE", "Delete the line", _local("R"), (), EDITING),
    Key("LINE ERASE", "Erase the rest of the line or field to spaces", _local("T"), (), EDITING),
    Key("SHIFT+LINE ERASE", "Erase the rest of the line or field to nulls", _local("t"), (),
        EDITING),
    Key("PAGE ERASE", "Erase the rest of the page to spaces", _local("Y"), (), EDITING),
    Key("SHIFT+PAGE ERASE", "Erase the rest of the page to nulls", _local("y"), (), EDITING),
    Key("RUB", "DEL", DEL, ("Delete",), EDITING, ("RUBOUT",)),

    Key("SEND LINE", "Send the line's unprotected text, through the cursor", _send_or_print("4"),
        ("Alt+l",), SENDING),
    Key("SHIFT+SEND LINE", "Send all of the line, through the cursor", _send_or_print("6"), (),
        SENDING),
    Key("SEND PAGE", "Send the page's unprotected text, through the cursor", _send_or_print("5"),
        ("Alt+s",), SENDING),
    Key("SHIFT+SEND PAGE", "Send all of the page, through the cursor", _send_or_print("7"), (),
        SENDING),
    Key("SEND MSG", "Send the unprotected text between SOM and EOM", _send_or_print("S"),
        ("Alt+m",), SENDING, ("SEND MESSAGE",)),
    Key("SHIFT+SEND MSG", "Send all between SOM and EOM", _send_or_print("s"), (), SENDING,
        ("SHIFT+SEND MESSAGE",)),
    Key("SOM", "Write STX, the start of a message", _local("8"), (), SENDING),
    Key("EOM", "Write ETX, the end of a message", _local("9"), (), SENDING),
    Key("PRINT", "Print the page up to the cursor", _send_or_print("P"), ("Alt+p",), SENDING),
    Key("SHIFT+PRINT", "Print unformatted, from the cursor to EM", _send_or_print("p"), (),
        SENDING),
    Key("BREAK", "Send a break", _break, (), SENDING),
    Key("ESC", "ESC", ESC, (), SENDING, ("ESCAPE",)),

    Key("SHIFT+ESC", "Start an escape sequence that is obeyed here and not sent", _local_escape,
        ("Alt+e",), MODES),
    Key("CONV MODE", "Conversation or block mode; when polled, take or give up the keyboard",
        modes.toggle_conversation, ("Alt+c",), MODES),
    Key("PAGE EDIT", "Page edit on or off", toggle("page_edit"), (), MODES),
    Key("PROG MODE", "Program mode on or off", toggle("program"), (), MODES),
    Key("PROT MODE", "Protect mode on or off", modes.toggle_protect, (), MODES),
    Key("WRITE PROT", "Write protect on or off", toggle("write_protect"), (), MODES,
        ("SHIFT+WRITE PROT",)),
    Key("SHIFT+PAGE BACK", "Auto page on or off", toggle("auto_page"), (), MODES, ("AUTO PAGE",)),
    Key("CAP LOCK", "Capital letters on or off", toggle("cap_lock"), (), MODES, ("CAPS LOCK",)),
    Key("RESET", "Clear an error from the status line", modes.clear_error, (), MODES,
        while_locked=True),
    Key("SHIFT+RESET", "Unlock the keyboard; when polled, return to idle", modes.shift_reset,
        ("Alt+r",), MODES, while_locked=True),
    Key("CTRL+RESET", "Clear all modes, personality changes and protection", modes.firmware_reset,
        (), MODES, ("CTRL+SHIFT+RESET",), while_locked=True),

    *_function_keys(),
)
# fmt: on

# A polled terminal's keyboard is otherwise dead until CONV MODE is lit (3.9.2).
LIVE_WHILE_IDLE = frozenset(
    {"CONV MODE", "SHIFT+ESC", "CAP LOCK"}
    | {key.name for key in KEYS if key.while_locked or key.group == FUNCTION}
)

KEYBOARD = Keyboard(
    KEYS,
    typed={"\r": "RETURN", "\n": "LINE FEED", "\t": "TAB", "\b": "LEFT", "\x7f": "RUB"},
)
