"""The commands, in the order of Section V-B."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from termhub.notation import ASCII, BEL, BS, CR, ESC, HT, LF
from termhub.terminals.elite3052 import cursor, editing, modes, printing, sending, text
from termhub.terminals.grid import GridTerminal
from termhub.terminals.parser import Command, Table, ignore

if TYPE_CHECKING:
    from termhub.terminals.elite3052.terminal import Elite


def _escape(
    letter: str, does: str, action: Callable[..., None], parameters: str = ""
) -> Command[Elite]:
    return Command(ESC + letter.encode(), does, action, len(parameters.split()), parameters)


COMMANDS: Table[Elite] = Table(
    "Control codes and escape sequences (V-B)",
    [
        Command(BEL, "Bell", GridTerminal.ring),
        Command(BS, "Cursor left, as ESC D", cursor.left),
        Command(
            HT,
            "Tab: stops at every 8th column up to 72, then at each. Typed on a form: next field",
            cursor.tab,
        ),
        Command(
            LF,
            "Line feed; scrolls on the last row. In insert/delete mode: insert a line",
            cursor.line_feed,
        ),
        Command(
            CR,
            "Carriage return. Typed on a form: the row's first field. From the host in format "
            "mode with dim on: first protect the rest of the row",
            cursor.carriage_return,
        ),
        _escape("@", "Keyboard off", modes.keyboard_off),
        _escape("A", "Cursor up. In insert/delete mode: delete the line", cursor.up),
        _escape("B", "Cursor down. In insert/delete mode: insert a line", cursor.down),
        _escape("C", "Cursor right. In insert/delete mode: insert a space", cursor.right),
        _escape("D", "Cursor left. In insert/delete mode: delete the character", cursor.left),
        _escape("E", "Back tab. Typed on a form: back to a field's start", cursor.back_tab),
        _escape(
            "F",
            "Mode change: 0 local, 1 format, 2 on line, 3 format modified, 6 on line with local "
            "copy. 1 and 3 turn dim on",
            modes.change_mode,
            "value",
        ),
        _escape("G", "Read cursor: answers ESC Y row column", sending.read_cursor),
        _escape("H", "Home", cursor.home),
        _escape(
            "I",
            "Reverse line feed; scrolls down on the top row, except in format mode",
            cursor.reverse_line_feed,
        ),
        _escape("J", "Erase what is unprotected to the end of the screen", editing.erase_screen),
        _escape("K", "Erase what is unprotected to the end of the line", editing.erase_line),
        _escape("L", "Transmit the page (V-C)", sending.transmit_page),
        _escape(
            "M",
            "Master reset: clear and home; keyboard on; attributes, insert/delete, hold screen "
            "and auto copy off. Format mode keeps dim",
            modes.master_reset,
        ),
        _escape(
            "O",
            "Attribute change: the digit is the sum of 1 reverse, 2 dim and 4 blink (Table 5-2)",
            modes.change_attributes,
            "value",
        ),
        _escape("P", "Insert/delete on", modes.insert_delete_on),
        _escape("Q", "Insert/delete off", modes.insert_delete_off),
        _escape("S", "Send the function key that asked with ENQ (V-C)", sending.send_function_key),
        _escape("T", "Transmit the cursor's line (V-C)", sending.transmit_line),
        _escape("U", "Keyboard on", modes.keyboard_on),
        _escape("V", "Print the cursor's line", printing.print_line),
        _escape("W", "Printer controller on", printing.controller_on),
        _escape("X", "Printer controller off", printing.controller_off),
        _escape(
            "Y",
            "Cursor address, each plus 20 hex. A bad row keeps the line; a bad column is column 0",
            cursor.address,
            "row column",
        ),
        _escape("Z", "Identify: answers ESC / L", sending.identify),
        _escape("[", "Hold screen on", modes.hold_screen_on),
        _escape("\\", "Hold screen off", modes.hold_screen_off),
        _escape("]", "Print the screen", printing.print_screen),
        _escape("^", "Auto copy on", printing.auto_copy_on),
        _escape("_", "Auto copy off", printing.auto_copy_off),
    ],
    text=text.write,
    restart=ESC,
    burst=GridTerminal.burst,
)

PRINTER_CONTROLLER: Table[Elite] = Table(
    "In printer controller mode (V-B)",
    [_escape("X", "Printer controller off; all else is printed", printing.controller_off)],
    text=printing.pass_through,
    text_bytes=ASCII,
    other=printing.pass_through,
    restart=ESC,
)

TAPE: Table[Elite] = Table("In tape mode (V-D)", [], text=text.write_tape, text_bytes=ASCII)

# The receiver is inactive.
LOCAL: Table[Elite] = Table("In local mode (V-D)", [], text=ignore, text_bytes=ASCII)

TABLES = (COMMANDS, PRINTER_CONTROLLER, TAPE, LOCAL)
