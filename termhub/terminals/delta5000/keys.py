"""Table 3-2, and the switches of Table 3-1 that an operator flips.

A key with two legends is two keys here, each named for what it does. The upper legend's has
CTRL+ and the lower's name as an alias.
"""

from collections.abc import Callable

from termhub.notation import BEL, BS, CR, DEL, EM, ESC, FF, HT, LF, SO, SUB, VT, XON
from termhub.terminals.delta5000 import transfers
from termhub.terminals.delta5000.memory import (
    BLINK_END,
    BLINK_START,
    EOM,
    SOM,
    VARIABLE_END,
    VARIABLE_START,
)
from termhub.terminals.delta5000.terminal import Delta5000
from termhub.terminals.events import Break
from termhub.terminals.keyboard import Key, Keyboard

Action = Callable[[Delta5000], None]


def _double(letter: bytes) -> Action:
    return lambda terminal: terminal.function(SO + letter)


def _flip(name: str) -> Action:
    return lambda terminal: setattr(terminal.state, name, not getattr(terminal.state, name))


def _shift_lock(locked: bool) -> Action:
    return lambda terminal: setattr(terminal.state, "shift_lock", locked)


def _reset(terminal: Delta5000) -> None:
    terminal.drop_unfinished_command()
    transfers.reset(terminal)


def _break(terminal: Delta5000) -> None:
    if terminal.state.online:
        terminal.signal(Break())


def _flip_bell(terminal: Delta5000) -> None:
    terminal.ring()  # it sounds as it is switched off
    terminal.state.bell = not terminal.state.bell


def _call_host(terminal: Delta5000) -> None:
    terminal.send(SO + b"J")


# fmt: off
_KEYS: list[Key[Delta5000]] = [
    Key("RETURN", "CR", CR),
    Key("LF", "LF", LF, aliases=("LINE FEED",)),
    Key("TAB", "HT: to the next tab or variable field", HT),
    Key("ESC", "ESC", ESC, aliases=("ESCAPE",)),
    Key("RUBOUT", "DEL", DEL, ("Delete",)),
    Key("SHIFT+RUBOUT", "the character 5F hex", b"_"),
    Key("BELL", "BEL (CTRL+G)", BEL),
    Key("SO", "SO (CTRL+N): the next character is a double control character", SO),
    Key("X-ON", "DC1 (CTRL+Q); with `xon_transmit`, transmits the message in TTY mode", XON),
    Key("SHIFT LOCK", "shifts all that is typed", _shift_lock(True)),
    Key("SHIFT", "releases SHIFT LOCK", _shift_lock(False)),
    Key("BREAK", "a break on the line", _break),
    Key("RESET", "unlocks the keyboard, puts out ALARM and ends any transfer", _reset,
        ("Alt+r",), while_locked=True),

    Key("LEFT", "BS", BS, ("Left", "Backspace"), "Cursor", ("BACKSPACE",)),
    Key("RIGHT", "EM (CTRL+Y)", EM, ("Right",), "Cursor"),
    Key("UP", "SUB (CTRL+Z)", SUB, ("Up",), "Cursor"),
    Key("DOWN", "VT (CTRL+K)", VT, ("Down",), "Cursor"),
    Key("HOME", "cursor home", _double(b"Q"), ("Home",), "Cursor"),
    Key("PAGE UP", "the text moves up, to show a later line", _double(b"C"),
        ("PageDown",), "Cursor"),
    Key("PAGE DOWN", "the text moves down, to show an earlier line", _double(b"B"),
        ("PageUp",), "Cursor", ("CTRL+PAGE UP",)),
    Key("PAGE START", "shows the start of the memory", _double(b"E"), ("Ctrl+Home",), "Cursor"),
    Key("PAGE END", "shows the end of the memory, with the cursor at ETX", _double(b"D"),
        ("End",), "Cursor", ("CTRL+PAGE START",)),
    Key("FF", "FF (CTRL+L): shows the next message", FF, (), "Cursor", ("FORM FEED",)),
    Key("TAB SET", "sets a tab at the cursor (5200)", _double(b"I"), (), "Cursor"),
    Key("TAB CLEAR", "clears the tabs and the margin (5200)", _double(b"H"),
        (), "Cursor", ("CTRL+TAB SET",)),
    Key("MARGIN SET", "sets the margin bell at the cursor (5200)", _double(b"F"), (), "Cursor"),

    Key("CLEAR LINE", "clears the rest of the line or field", _double(b"U"), (), "Editing"),
    Key("CLEAR MESSAGE", "clears from the cursor to EOM", _double(b"S"),
        (), "Editing", ("CLEAR MSGE", "CLEAR")),
    Key("CLEAR MEMORY", "clears the memory, or its variable data", _double(b"R"),
        (), "Editing", ("CLEAR MEM", "CTRL+CLEAR MESSAGE", "CTRL+CLEAR")),
    Key("DELETE CHAR", "deletes a character (5200)", _double(b"V"),
        ("Shift+Delete",), "Editing", ("DELETE CHARACTER",)),
    Key("INSERT START", "starts inserting (5200)", _double(b"Y"),
        ("Insert",), "Editing", ("START INSERT", "INSERT")),
    Key("INSERT END", "stops inserting (5200)", _double(b"X"),
        ("Alt+i",), "Editing", ("END INSERT", "CTRL+INSERT START", "CTRL+INSERT")),
    Key("INSERT LINE", "inserts a CR at the cursor (5200)", _double(b"M"),
        (), "Editing", ("LINE INSERT",)),
    Key("DELETE LINE", "deletes the rest of the line and its CR (5200)", _double(b"L"),
        (), "Editing", ("LINE DELETE", "CTRL+INSERT LINE", "CTRL+LINE INSERT")),
    Key("VARIABLE START", "GS: starts a variable field", VARIABLE_START,
        (), "Editing", ("START VAR", "VAR")),
    Key("VARIABLE END", "FS: ends a variable field", VARIABLE_END,
        (), "Editing", ("END VAR", "CTRL+VARIABLE START", "CTRL+VAR")),
    Key("BLINK START", "US: starts a blinking field", BLINK_START,
        (), "Editing", ("START BLINK", "BLINK")),
    Key("BLINK END", "RS: ends a blinking field", BLINK_END,
        (), "Editing", ("END BLINK", "CTRL+BLINK START", "CTRL+BLINK")),

    Key("SOM", "ETB: starts the message", SOM, (), "Sending"),
    Key("EOM", "`^`: ends a message", EOM, (), "Sending"),
    Key("XMIT", "TTY mode: transmits the message. TYPE mode: lets the host fetch a block",
        _double(b"K"), ("Alt+s", "Alt+m"), "Sending", ("XMIT MESSAGE", "XMIT MSGE")),
    Key("XMIT MEMORY", "TTY mode: transmits the memory", _double(b"J"),
        ("Alt+a",), "Sending", ("XMIT MEM", "CTRL+XMIT")),
    Key("SHIFT+CTRL+XMIT", "sends the key's own code, SO J, to the host", _call_host,
        ("Alt+x",), "Sending"),
    Key("PRINT MESSAGE", "prints the message", _double(b"["),
        (), "Sending", ("PRINT MSGE", "PRINT")),
    Key("PRINT MEMORY", "prints the memory", _double(b"Z"),
        ("Alt+p",), "Sending", ("PRINT MEM", "CTRL+PRINT MESSAGE", "CTRL+PRINT")),

    Key("TYPE MODE", "keys go to the memory", _double(b"]"), (), "Modes", ("TYPE",)),
    Key("TTY MODE", "keys go to the host", _double(b"\\"), (), "Modes", ("TTY", "CTRL+TYPE MODE")),
    Key("FORMAT ON", "protects all but the variable fields", _double(b"A"),
        (), "Modes", ("FORMAT",)),
    Key("FORMAT OFF", "leaves Format mode", _double(b"@"),
        (), "Modes", ("CTRL+FORMAT ON", "CTRL+FORMAT")),
    Key("INHIBIT CONTROL", "holds SHIFT and CTRL down, or lets them go: control codes are sent "
        "and not obeyed", _flip("inhibit_control"), (), "Modes", ("SHIFT+CTRL",)),

    Key("LOCAL/ON LINE", "off line, or back on", _flip("online"),
        (), "Panel", ("LOCAL", "ON LINE"), while_locked=True),
    Key("DUPLEX", "half duplex, or echo", _flip("half_duplex"), (), "Panel", while_locked=True),
    Key("BELL ON/OFF", "silences the bell, or lets it ring", _flip_bell,
        (), "Panel", while_locked=True),
    Key("PARITY", "stops checking parity, or starts", _flip("parity_check"),
        (), "Panel", while_locked=True),
]
# fmt: on

KEYBOARD = Keyboard(
    _KEYS, {"\r": "RETURN", "\n": "LF", "\t": "TAB", "\b": "LEFT", "\x1b": "ESC", "\x7f": "RUBOUT"}
)
