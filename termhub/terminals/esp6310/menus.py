"""The set-up screens (Table 2-2): what each line selects, and how they look."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from msgspec.structs import replace

from termhub.terminals.esp6310.characters import TO_MONITOR
from termhub.terminals.esp6310.state import COLUMNS, ROWS, Esp6310State, SetUp
from termhub.terminals.esp6310.switches import Attribute
from termhub.terminals.page import Page

if TYPE_CHECKING:
    from termhub.terminals.esp6310.terminal import Esp6310


class Item(NamedTuple):
    label: str
    key: str
    name: str  # of a setting, or of a field of the main port
    choices: Mapping[Any, str]  # in the order in which the key steps through them

    def value(self, state: Esp6310State) -> Any:
        return getattr(state.line if self.name in _PORT_FIELDS else state.settings, self.name)

    def step(self, state: Esp6310State) -> None:
        values, value = list(self.choices), self.value(state)
        change = {
            self.name: values[0 if value is None else (values.index(value) + 1) % len(values)]
        }
        if self.name in _PORT_FIELDS:
            state.line = replace(state.line, **change)
        else:
            state.select(**change)


_PORT_FIELDS = ("parity", "bits", "stop")
_ON_OFF = {True: "ON", False: "OFF"}
_EMULATIONS = {"hazeltine": "HAZ", "tvi925": "TVI925", "adm3a": "ADM3A", "viewpoint": "VP/R25"}
_CURSORS = {
    "block": "BLOCK",
    "blinking block": "BLK BLOCK",
    "underline": "UNDERLINE",
    "blinking underline": "BLK UNDERLINE",
    "blank": "BLANK",
}
_PARITIES = {"O": "ODD", "E": "EVEN", "M": "MARK", "S": "SPACE", "N": "NONE"}
_LANGUAGES = {
    "usa": "U.S.A.",
    "spain": "SP",
    "sweden": "SWD",
    "norway": "NOR",
    "france": "FR",
    "denmark": "DN",
    "germany": "GER",
    "england": "UK",
}

# In the order of their keys: F1 to F5 for the foreground, F6 to F10 for the background.
ATTRIBUTES: dict[Attribute, str] = {
    "blink": "BLINK",
    "reverse": "REV",
    "high": "HI",
    "underline": "UNDERLINE",
    "blank": "BLANK",
}

MENUS = {
    "menu 1": (
        Item("EMUL", "0", "emulation", _EMULATIONS),
        Item("AUTO WRAP", "1", "wrap", _ON_OFF),
        Item("CLICK", "2", "key_click", _ON_OFF),
        Item("EOM", "3", "end_of_message", {"cr": "CR", "etx": "ETX", "eot": "EOT", "nul": "NUL"}),
        Item("AUTO LF", "4", "auto_line_feed", _ON_OFF),
        Item("SCROLL", "5", "smooth_scroll", {False: "JMP", True: "SM"}),
        Item("TAB", "6", "tab", {"field": "FLD", "column": "COL"}),
        Item("HIDDEN FIELD ATTRIBUTES", "7", "hidden_attributes", _ON_OFF),
        Item("RTS CNTRL", "8", "rts_control", _ON_OFF),
        Item("KEYBOARD EDIT", "9", "keyboard_edit", {"duplex": "DUPLEX", "local": "LOCAL"}),
    ),
    "menu 2": (
        Item("STATUS LINE", "0", "status_line", _ON_OFF),
        Item("CURSOR", "1", "cursor", _CURSORS),
        Item("PAR", "2", "parity", _PARITIES),
        Item("WORD LN", "3", "bits", {7: "7", 8: "8"}),
        Item("XON/XOFF", "4", "xon_xoff", _ON_OFF),
        Item("LANG.", "5", "language", _LANGUAGES),
        Item("FREQ.", "6", "frequency", {60: "60", 50: "50"}),
        Item("VIDEO", "7", "reverse_video", {False: "NORM", True: "REV"}),
        Item("LEAD-IN", "8", "lead_in", {"tilde": "TILDE", "esc": "ESC"}),
        Item("SCREEN SAVER", "9", "screen_saver", _ON_OFF),
        Item("STOP BIT", "F1", "stop", {1: "1", 2: "2"}),
        Item("VIDEO ATTRIBUTE", "F2", "attribute_extent", {"page": "PAGE", "line": "LINE"}),
    ),
}
_MENU_3 = (
    ("ANSWER BACK", "", "0"),
    ("TAB", "", "1"),
    ("RESET ALL FUNCTION KEYS", "", "SHIFT 2"),
    ("FUNCTION KEY MESSAGES", "", "F1-F22"),
)
_ENDING = (
    ("NEXT MENU", "", "ENTER"),
    ("", "", ""),
    ("SAVE AND LEAVE", "", "SHIFT ENTER"),
    ("LEAVE", "", "FUNC SET-UP"),
)


def page(t: Esp6310, setup: SetUp) -> Page:
    """The screen for the place where the operator is. Display memory is left alone."""
    screen = Page.filled(ROWS, COLUMNS)
    if setup.place == "tabs":
        for stop in t.state.settings.tab_stops:
            screen.put(stop, b"T")
        screen.put(COLUMNS, b"1234567890" * 8)
        screen.put(3 * COLUMNS, b"Tab SET-UP")
        screen.at = setup.column
        return screen
    number = setup.place[-1] if setup.place in MENUS else "3"
    screen.put(0, f"SCREEN #{number}".encode())
    for row, (label, value, key) in enumerate([*_lines(t.state, setup), *_ENDING], 2):
        screen.put(row * COLUMNS, f"{label:26}{value:30}{key}".encode())
    if prompt := _prompt(t.state, setup).translate(TO_MONITOR)[: 4 * COLUMNS - 1]:
        screen.at = screen.put((ROWS - 1 - len(prompt) // COLUMNS) * COLUMNS, prompt)
    return screen


def _lines(state: Esp6310State, setup: SetUp) -> list[tuple[str, str, str]]:
    if setup.place not in MENUS:
        return list(_MENU_3)
    lines = [
        (item.label, item.choices.get(item.value(state), "AS THE LINE"), item.key)
        for item in MENUS[setup.place]
    ]
    if setup.place == "menu 1":
        lines.append(("UNPROT. CHAR. ATT.", _named(state.settings.foreground), "F1-F5"))
        lines.append(("PROTEC. CHAR. ATT.", _named(state.settings.background), "F6-F10"))
    return lines


def _named(attributes: tuple[Attribute, ...]) -> str:
    return " ".join(word for name, word in ATTRIBUTES.items() if name in attributes) or "NONE"


def _prompt(state: Esp6310State, setup: SetUp) -> bytes:
    """What is being entered, or until then what is there already."""
    if setup.place == "answerback":
        return b"A = " + (setup.entry or state.settings.answerback.encode())
    if setup.place != "function key":
        return b""
    entry = setup.entry
    if not entry and (message := state.function_keys.get(setup.key)):
        entry = b"%d" % (message.transmit + 2 * message.display) + message.text
    return b"F%d = " % (setup.key + 1) + (entry and b"(%s)%s" % (entry[:1], entry[1:]))
