"""The command tables. The numbers in brackets are the manual's commands (2.2) and sections."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from termhub.notation import (
    ACK,
    BEL,
    BS,
    CAN,
    CR,
    DC1,
    DC2,
    DC3,
    DC4,
    DEL,
    DLE,
    EM,
    ENQ,
    ESC,
    ETB,
    FF,
    FS,
    GS,
    HT,
    LF,
    NAK,
    PRINTABLE,
    RS,
    SI,
    SO,
    SUB,
    SYN,
    US,
)
from termhub.terminals.grid import GridTerminal
from termhub.terminals.parser import Command, Table, ignore
from termhub.terminals.screen import REVERSE
from termhub.terminals.vdt52s import (
    ansi,
    cursor,
    drawing,
    editing,
    gin,
    graphics,
    labels,
    modes,
    printing,
    tektronix,
    text,
)
from termhub.terminals.vdt52s.glyphs import ERROR
from termhub.terminals.vdt52s.modes import setting
from termhub.terminals.vdt52s.state import Mode

if TYPE_CHECKING:
    from termhub.terminals.vdt52s.terminal import Vdt52s

    Commands = list[Command[Vdt52s]]


def _either(letter: bytes, control: bytes, does: str, action: Callable[..., None]) -> Commands:
    """An escape sequence, and the control code that does the same."""
    return [Command(ESC + letter, does, action), Command(control, does, action)]


_ON_CELLS: Commands = [
    Command(ESC + b"B", "cursor down (2)", cursor.down),
    Command(ESC + b"I", "cursor up; on the first line, scroll down (3)", cursor.reverse_line_feed),
    *_either(b"A", SUB, "cursor up (4)", cursor.up),
    *_either(b"C", NAK, "cursor right (6)", cursor.right),
    *_either(b"D", BS, "cursor left (7)", cursor.left),
    *_either(b"H", EM, "cursor home (9)", cursor.home),
    Command(HT, "tab: every 8 columns up to the 73rd, then one column (10)", cursor.tab),
    Command(ESC + b"Y", "cursor address, each plus 20 hex (11)", cursor.address, 2, "row column"),
    Command(
        ESC + b"1", "the same, column first (11)", cursor.address_column_first, 2, "column row"
    ),
    *_either(b"S", DEL, "delete character (12)", editing.delete_character),
    *_either(b"E", CAN, "erase the screen and home (13)", editing.erase_screen),
    *_either(b"J", ETB, "erase to the end of the screen (14)", editing.erase_to_end_of_screen),
    *_either(b"K", SYN, "erase to the end of the line (15)", editing.erase_to_end_of_line),
    *_either(b"R", DC2, "insert a space (16)", editing.insert_character),
    *_either(b"L", ACK, "insert line (17)", editing.insert_line),
    *_either(b"M", ENQ, "delete line (18)", editing.delete_line),
    *_either(b"N", SO, "reverse video on (27)", setting("attr", REVERSE)),
]

_ALPHA_MODES: Commands = [
    *_either(b"O", SI, "reverse video off (28)", setting("attr", 0)),
    Command(BEL, "bell (19)", modes.bell),
    Command(ESC + b"Z", "identify: answers ESC / K (20)", modes.identify),
    Command(
        ESC + b"[",
        "hold screen on (21)",
        modes.hold_screen,
        ansi.private_mode_length,
    ),
    Command(ESC + b"\\", "hold screen off (22)", setting("hold_mode", False)),
    Command(ESC + b"F", "semigraphics on (23)", setting("semigraphic", True)),
    Command(ESC + b"G", "semigraphics off (24)", setting("semigraphic", False)),
    Command(ESC + b"=", "alternate keypad on (25)", setting("alternate_keypad", True)),
    Command(ESC + b">", "alternate keypad off (26)", setting("alternate_keypad", False)),
    Command(ESC + b"2", "key click on or off (30)", modes.toggle_key_click),
    Command(ESC + b"8", "24 lines to 25 or back, and erase (31)", modes.toggle_lines),
    Command(ESC + b"9", "80 columns to 85 or back, and erase (32)", modes.toggle_columns),
    Command(ESC + b"X", "continuous copy on or off (33)", printing.toggle_continuous_copy),
    Command(
        FF, "a new page in the continuous copy; nothing on the screen (33)", printing.form_feed
    ),
    Command(ESC + b"P", "copy the screen's text to the printer (34)", printing.screen_copy),
    Command(ESC + ENQ, "report `0` and the cursor's lower left corner (37)", gin.report_cursor),
    Command(ESC + FF, "erase and home, as on a Tektronix; see `fit`", tektronix.new_page),
]

_PAGE: Command[Vdt52s] = Command(ESC + FF, "ALPHA mode, erase and home (4.1)", editing.erase_screen)

_SHARED: Commands = [
    Command(ESC + b"0", "initialise (29)", modes.initialise),
    Command(ESC + ETB, "copy the screen to the printer as a picture (35)", printing.graphic_copy),
    Command(
        ESC + b"_",
        "define a softkey: 60 hex is F1, and the count is plus 40 hex (36)",
        modes.define_softkey,
        modes.softkey_length,
        "key count codes",
    ),
    Command(GS, "VECTOR mode; the first address only moves (38)", graphics.selecting("vector")),
    Command(FS, "MARKER mode (39)", graphics.selecting("marker")),
    Command(RS, "BLOCK mode; the first address only moves (40)", graphics.selecting("block")),
    Command(DLE, "PAINT mode (41)", graphics.selecting("paint")),
    Command(ESC + SUB, "GIN mode (42)", gin.enter),
    Command(
        ESC + b"s", "scale, in 64ths plus 40 hex; `@` is 1 (3.1)", graphics.set_scale, 2, "x y"
    ),
    Command(
        ESC + DC1, "DEL attribute, except in PAINT (3.2)", graphics.using("del", not_in="paint")
    ),
    Command(ESC + DC2, "OR attribute (3.2)", graphics.using("or")),
    Command(
        ESC + DC3, "XOR attribute, except in PAINT (3.2)", graphics.using("xor", not_in="paint")
    ),
    Command(
        ESC + DC4,
        "PATTERN attribute, except in MARKER (3.2)",
        graphics.using("pattern", not_in="marker"),
    ),
    Command(
        ESC + b"p",
        "line pattern, 4 bits from each, as c d a b (3.3)",
        graphics.set_line_pattern,
        4,
        "a b c d",
    ),
    Command(
        ESC + b"q",
        "fill pattern, 4 codes for each row (3.3)",
        graphics.set_fill_pattern,
        64,
        "64 codes",
    ),
    Command(ESC + b"m", "marker 0 to 10, plus 40 hex (6.1)", graphics.select_marker, 1, "marker"),
]

_RETURN: Command[Vdt52s] = Command(
    CR, "ALPHA mode, and CR from the cursor's last place (4.1)", graphics.leave_by_return
)

ALPHA: Table[Vdt52s] = Table(
    "ALPHA mode",
    [
        Command(LF, "line feed; on the last line, scroll up (1)", cursor.line_feed),
        Command(CR, "carriage return (8)", cursor.carriage_return),
        *_ON_CELLS,
        *_ALPHA_MODES,
        *_SHARED,
    ],
    text=text.write,
    text_bytes=PRINTABLE + ERROR,
    burst=GridTerminal.burst,
)

GRAPHIC: Table[Vdt52s] = Table(
    "VECTOR, BLOCK, MARKER and PAINT modes",
    [
        _RETURN,
        _PAGE,
        Command(US, "ALPHA mode, with the cursor at the last address (4.1)", labels.begin),
        Command(BEL, "after GS or RS: the first address draws too (IV, V)", graphics.join),
        Command(
            ESC + ENQ, "report the mode, `2` to `5`, and the last address (4.2)", gin.report_beam
        ),
        Command(
            ESC + b"[",
            "an ANSI sequence: ignored",
            ignore,
            ansi.sequence_length,
            "parameters letter",
        ),
        *_SHARED,
    ],
    text=graphics.take_addresses,
    text_bytes=PRINTABLE + DEL,
    max_run=6,  # any byte may draw a block as large as the screen
)

GIN: Table[Vdt52s] = Table(
    "GIN mode",
    [
        _RETURN,
        _PAGE,
        Command(ESC + ENQ, "report the crosshair, then ALPHA mode (VIII)", gin.report_crosshair),
        Command(ESC + DC1, "ignored, and not taken for XON", ignore),
        Command(ESC + DC3, "ignored, and not taken for XOFF", ignore),
    ],
    text=ignore,
)

_LABEL: Table[Vdt52s] = Table(
    "ALPHA mode, at a dot",
    [
        Command(LF, "end the label", labels.line_feed),
        Command(CR, "back to the left edge", labels.carriage_return),
        *(replace(command, action=labels.ending(command.action)) for command in _ON_CELLS),
        *_ALPHA_MODES,
        *_SHARED,
    ],
    text=labels.write,
    text_bytes=PRINTABLE + ERROR,
)

_FILLING: Table[Vdt52s] = Table(
    "PAINT mode, within a fill",
    [
        Command(drawing.GO_ON, "take a turn", drawing.go_on_filling),
        *GRAPHIC.commands,
    ],
    text=ignore,
)

TABLES: dict[Mode, Table[Vdt52s]] = {
    "alpha": ALPHA,
    "label": _LABEL,
    "vector": GRAPHIC,
    "block": GRAPHIC,
    "marker": GRAPHIC,
    "paint": GRAPHIC,
    "filling": _FILLING,
    "gin": GIN,
}
