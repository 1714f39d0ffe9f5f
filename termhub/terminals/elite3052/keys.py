"""The keys of Section III-C, and the push buttons of III-B.

A key that stands for a command makes that command's code, which the mode then sends or obeys.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from termhub.notation import BS, CR, DEL, ESC, HT, LF
from termhub.terminals.elite3052 import modes, printing, rates, sending
from termhub.terminals.elite3052.state import ROWS
from termhub.terminals.elite3052.terminal import Elite
from termhub.terminals.keyboard import Key, Keyboard


def _group(name: str, *keys: Key[Elite]) -> list[Key[Elite]]:
    return [replace(key, group=name) for key in keys]


def _button(name: str, does: str, action: Callable[[Elite], None]) -> Key[Elite]:
    return Key(name, does, action, while_locked=True)


def _function_key(number: int, letter: str) -> Key[Elite]:
    action = partial(sending.function_key, code=ESC + b"?" + letter.encode())
    does = f"ESC ? {letter}; in format modified, ENQ first"
    return Key(f"PF{number}", does, action, (f"F{number}",), aliases=(f"F{number}",))


def _repeat(terminal: Elite) -> None:
    terminal.type_codes(terminal.state.last_typed)


_KEYS = [
    *_group(
        "Cursor",
        Key("UP", "ESC A: cursor up", ESC + b"A", ("Up",)),
        Key("DOWN", "ESC B: cursor down", ESC + b"B", ("Down",)),
        Key("RIGHT", "ESC C: cursor right", ESC + b"C", ("Right",)),
        Key("LEFT", "ESC D: cursor left", ESC + b"D", ("Left",)),
        Key("HOME", "ESC H: cursor to the top left", ESC + b"H", ("Home",)),
        Key("TAB", "HT: next tab stop or field", HT),
        Key("BACK TAB", "ESC E: previous tab stop or field", ESC + b"E", ("Shift+Tab",)),
        Key("RETURN", "CR", CR),
        Key("LINE FEED", "LF", LF),
        Key("BACK SPACE", "BS", BS, ("Backspace",)),
    ),
    *_group(
        "Editing",
        Key("ERAS EOL", "ESC K: erase to end of line", ESC + b"K", aliases=("ERASE EOL",)),
        Key("ERAS EOS", "ESC J: erase to end of screen", ESC + b"J", aliases=("ERASE EOS",)),
        Key("MR", "ESC M: master reset", ESC + b"M", aliases=("MASTER RESET",)),
        Key("INS/DEL", "ESC P: insert/delete on", ESC + b"P", ("Insert",)),
        Key("SHIFT+INS/DEL", "ESC Q: insert/delete off", ESC + b"Q", ("Alt+Insert",)),
        Key("RUB OUT", "DEL", DEL, ("Delete",)),
        Key("ESC", "ESC", ESC),
        Key("REPT", "the last character again", _repeat, aliases=("REPEAT",)),
    ),
    *_group(
        "Sending",
        Key(
            "XMIT",
            "the page; on line ESC L; format modified DC2",
            sending.page_key,
            ("Alt+s",),
            aliases=("XMIT PAGE",),
        ),
        Key(
            "XMIT LINE",
            "the line; on line ESC T; format modified DC4",
            sending.line_key,
            ("Alt+l",),
        ),
        Key("COPY", "print the screen", printing.print_screen, ("Alt+p",)),
        Key(
            "SHIFT+BREAK",
            "unlock the keyboard, or else on line a break",
            modes.break_key,
            aliases=("BREAK",),
            while_locked=True,
        ),
    ),
    *_group(
        "Modes",
        Key(
            "SCROL",
            "let one line onto a held screen",
            partial(modes.scrol_key, lines=1),
            ("PageDown",),
            aliases=("SCROLL",),
            while_locked=True,
        ),
        Key(
            "SHIFT+SCROL",
            "let 24 lines onto a held screen",
            partial(modes.scrol_key, lines=ROWS),
            ("Alt+PageDown",),
            aliases=("SHIFT+SCROLL",),
            while_locked=True,
        ),
        Key("SHIFT+COPY", "auto copy on or off", printing.auto_copy_key),
        Key("ALPHA LOCK", "capitals only, on or off", modes.alpha_lock_key, while_locked=True),
        Key("SHIFT+ALT MODE", "show and change the baud rates", rates.begin),
        Key("ALT MODE", "put the baud rates away", rates.end, while_locked=True),
    ),
    *_group("Function keys", *(_function_key(*key) for key in enumerate("pqrstuvwxy", 1))),
    *_group(
        "Keypad",
        *(
            Key(f"KEYPAD {cap}", f"types `{cap}`", cap.encode(), aliases=(f"SHIFT+KEYPAD {cap}",))
            for cap in "0123456789."
        ),
        Key("ENTER", "CR", CR, aliases=("KEYPAD ENTER", "SHIFT+ENTER", "SHIFT+KEYPAD ENTER")),
    ),
    *_group(
        "Panel",
        _button("FORMAT", "in or out; acts at RESET", partial(modes.push_button, name="format")),
        _button("ON LINE", "in or out", partial(modes.push_button, name="on_line")),
        _button("LOCAL COPY", "in or out", partial(modes.push_button, name="local_copy")),
        _button("TAPE", "in or out: show the host's codes", modes.tape_button),
        _button("RESET", "clear; back to the set rates and buttons' mode", Elite.reset),
    ),
]

KEYBOARD = Keyboard(
    _KEYS,
    {
        "\r": "RETURN",
        "\n": "LINE FEED",
        "\t": "TAB",
        "\b": "BACK SPACE",
        "\x1b": "ESC",
        "\x7f": "RUB OUT",
    },
)
