"""The control codes (Table 3-3) and the escape sequences (Figure 3-3), in order of their codes."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from termhub.notation import ASCII, BEL, BS, CR, DC4, ESC, ETX, FF, HT, LF, RS, STX, US, VT
from termhub.terminals.adm42 import (
    cursor,
    editing,
    function_keys,
    modes,
    personality,
    polling,
    printing,
    sending,
    status,
    tabs,
    video,
)
from termhub.terminals.adm42.modes import off, on
from termhub.terminals.adm42.state import MAX_RUN, NULL
from termhub.terminals.grid import GridTerminal
from termhub.terminals.page import SPACE
from termhub.terminals.parser import Command, Measure, Table

if TYPE_CHECKING:
    from termhub.terminals.adm42.terminal import Adm42


def _esc(
    letter: str,
    does: str,
    action: Callable[..., None],
    parameters: str = "",
    measure: Measure | None = None,
) -> Command[Adm42]:
    """`parameters` has a word for each byte that follows, unless there is a `measure`."""
    count = measure or len(parameters.split())
    return Command(ESC + letter.encode(), does, action, count, parameters)


def _send(extent: sending.Extent, *, everything: bool = False) -> Callable[[Adm42], None]:
    return partial(sending.send, extent=extent, everything=everything)


CONTROLS: tuple[Command[Adm42], ...] = (
    Command(STX, "Write STX, the start of a message (Table 3-3)", partial(editing.write, text=STX)),
    Command(ETX, "Write ETX, the end of a message (Table 3-3)", partial(editing.write, text=ETX)),
    Command(BEL, "Sound the bell", GridTerminal.ring),
    Command(BS, "Cursor left, or to the end of the line above (3.3)", cursor.backspace),
    Command(HT, "Tab to the next field or stop (3.3)", tabs.tab),
    Command(LF, "Cursor down; scrolls unless protect or auto page is on (3.3)", cursor.down),
    Command(VT, "Cursor up; from the top line to the bottom (3.3)", cursor.up),
    Command(FF, "Cursor right, or to the next line (3.3)", cursor.forespace),
    Command(CR, "Cursor to the start of the line (3.3)", cursor.carriage_return),
    Command(DC4, "End buffered print mode and the aux copy (3.8.9)", printing.printer_off),
    Command(RS, "Cursor home (3.3)", cursor.home),
    Command(US, "Cursor to the start of the next line (3.3)", cursor.new_line),
)

# fmt: off
ESCAPES: tuple[Command[Adm42], ...] = (
    _esc("!", "Store the page up to the cursor under a function key; `X` erases all, `1` and `2` "
         "list them (3.8.3)", function_keys.program, "key"),
    _esc('"', "Unlock the keyboard (3.8.5)", off("locked")),
    _esc("#", "Lock the keyboard (3.8.5)", on("locked")),
    _esc("$", "ADM-1 mode off (3.8.5)", off("adm1")),
    _esc("%", "ADM-1 mode on: sends carry no FS or US (3.8.5)", on("adm1")),
    _esc("&", "Protect mode on (3.7.1)", modes.protect_on),
    _esc("'", "Protect mode off (3.7.1)", off("protect")),
    _esc("(", "Write protect off (3.7.1)", off("write_protect")),
    _esc(")", "Write protect on: text is dim, and protected in protect mode (3.7.1)",
         on("write_protect")),
    _esc("*", "Clear all to nulls; protect mode off (3.4)", partial(editing.clear_all, code=NULL)),
    _esc("+", "Clear all to spaces; protect mode off (3.4)",
         partial(editing.clear_all, code=SPACE)),
    _esc(",", "Clear all to protected spaces (3.8.8)", editing.clear_to_protected),
    _esc("-", "Cursor to a page (`1` to `8`), row and column (3.8.6)", cursor.address_page,
         "page row column"),
    _esc(".", "Set a personality code (`0` to `F`) to two hex digits (3.8.4)", personality.change,
         "code digit digit"),
    _esc("/", "Send the cursor's page, row and column (3.8.9)", sending.report_page_and_cursor),

    _esc("0", "Clear all typewriter tabs (3.8.7)", tabs.clear_stops),
    _esc("1", "Set a typewriter tab (3.8.7)", tabs.set_stop),
    _esc("2", "Clear a typewriter tab (3.8.7)", tabs.clear_stop),
    _esc("3", "Tab mode: `p` typewriter, a space none, or a modulus plus 20 hex (3.8.7)",
         tabs.set_mode, "mode"),
    _esc("4", "Send the line's unprotected text (3.5.2)", _send("line")),
    _esc("5", "Send the page's unprotected text (3.5.2)", _send("page")),
    _esc("6", "Send all of the line (3.5.2)", _send("line", everything=True)),
    _esc("7", "Send all of the page (3.5.2)", _send("page", everything=True)),
    _esc("8", "Write STX, the start of a message (3.8.9)", partial(editing.write, text=STX)),
    _esc("9", "Write ETX, the end of a message (3.8.9)", partial(editing.write, text=ETX)),
    _esc(":", "Clear unprotected text to nulls (3.4)",
         partial(editing.clear_unprotected, code=NULL)),
    _esc(";", "Clear unprotected text to spaces (3.4)",
         partial(editing.clear_unprotected, code=SPACE)),
    _esc("<", "Status S4 on, blinking (3.8.5)", on("s4")),
    _esc("=", "Cursor to a row and column, each plus 20 hex (3.8.6)", cursor.address, "row column"),
    _esc(">", "Status S4 off (3.8.5)", off("s4")),
    _esc("?", "Send the cursor's row and column (3.8.9)", sending.report_cursor),

    _esc("@", "Print the whole page, with protected text as spaces (3.8.9)",
         printing.print_unprotected),
    _esc("B", "Block mode (3.8.9)", partial(modes.set_conversation, lit=False)),
    _esc("C", "Conversation mode (3.8.9)", partial(modes.set_conversation, lit=True)),
    _esc("D", "Conversation mode, `H` half or `F` full duplex (3.8.9)", modes.set_duplex, "duplex"),
    _esc("E", "Insert a line (3.4)", editing.insert_line),
    _esc("F", "Put a message on the status line; typed, call up the last one (3.8.5)",
         status.show_message, "text control", status.measure_message),
    _esc("G", "Write an attribute: the sum of 1 underline or blank, 2 blink, 4 reverse (3.8.10)",
         video.write_attribute, "digit"),
    _esc("I", "Back tab (3.3)", tabs.back_tab),
    _esc("J", "Page back (3.4)", cursor.page_back),
    _esc("K", "Page forward (3.4)", cursor.page_forward),
    _esc("L", "Go to a page, `1` to `8` (3.8.8)", cursor.go_to_page, "page"),
    _esc("M", "Escape sequences follow without their ESC, up to a control code (3.8.2)",
         on("multiple")),
    _esc("N", "Page edit on (3.4)", on("page_edit")),
    _esc("O", "Page edit off (3.4)", off("page_edit")),

    _esc("P", "Print the page up to the cursor (3.5.6)", printing.print_page),
    _esc("Q", "Insert a space (3.4)", editing.insert_character),
    _esc("R", "Delete the line (3.4)", editing.delete_line),
    _esc("S", "Send the message's unprotected text (3.5.2)", _send("message")),
    _esc("T", "Erase the rest of the line or field to spaces (3.4)",
         partial(editing.erase_line, code=SPACE)),
    _esc("U", "Program mode on: control codes are written, not obeyed (3.6)", modes.program_on),
    _esc("V", "Write a column of protected spaces; protect mode on (3.8.7)",
         tabs.set_protected_column),
    _esc("W", "Delete a character (3.4)", editing.delete_character),
    _esc("X", "Program mode off (3.6)", off("program")),
    _esc("Y", "Erase the rest of the page to spaces (3.4)",
         partial(editing.erase_page, code=SPACE)),
    _esc("Z", "Return all modes and baud rates to those of power-on (3.8.5)", modes.clear_modes),
    _esc("[", "Print: `0` or `1` directly, `2` or `3` through the buffer; then `P` formatted or "
         "`p` unformatted (3.8.9)", printing.print_control, "port form"),
    _esc("\\", "Evoke a function key: `@` to `O`, or shifted, in lower case (3.8.3)",
         function_keys.evoke, "key"),
    _esc("^", "Start or end a blinking field (Table 3-3)",
         partial(video.write_delimiter, name=b"^")),
    _esc("_", "Start or end an underlined or blank field (Table 3-3)",
         partial(video.write_delimiter, name=b"_")),

    _esc("`", "Typed only: `A` show the addresses, `M` monitor the line, `R` leave polling, "
         "`S` rejoin it (3.9.1 to 3.9.3)", polling.local_command, "letter"),
    _esc("a", "Copy received data to the printer: `1` on, `0` off (3.8.9)", printing.aux_control,
         "digit"),
    _esc("b", "Status S1 off (3.8.5)", off("s1")),
    _esc("c", "Status S1 on (3.8.5)", on("s1")),
    _esc("d", "Status S2 off (3.8.5)", off("s2")),
    _esc("e", "Status S2 on (3.8.5)", on("s2")),
    _esc("f", "Status S3 off (3.8.5)", off("s3")),
    _esc("g", "Status S3 on (3.8.5)", on("s3")),
    _esc("i", "Tab (3.3)", tabs.tab),
    _esc("m", "Write a character several times; the count is plus 20 hex (3.8.8)",
         editing.write_many, "count character"),
    _esc("o", "Display `0` the personality or `9` the firmware (3.8.4)",
         editing.display_personality, "digit"),

    _esc("p", "Print unformatted, from the cursor to EM (3.5.6)", printing.print_unformatted),
    _esc("q", "Insert mode on (3.8.8)", on("insert")),
    _esc("r", "Insert mode off (3.8.8)", off("insert")),
    _esc("s", "Send all of the message (3.5.2)", _send("message", everything=True)),
    _esc("t", "Erase the rest of the line or field to nulls (3.4)",
         partial(editing.erase_line, code=NULL)),
    _esc("u", "Program mode off (3.6)", off("program")),
    _esc("v", "Auto page on: the cursor runs on to the next page (Table 3-3)", on("auto_page")),
    _esc("w", "Auto page off (Table 3-3)", off("auto_page")),
    _esc("y", "Erase the rest of the page to nulls (3.4)", partial(editing.erase_page, code=NULL)),
    _esc("|", "Baud rate: `@` to `N` for the line, in lower case for the printer (Table 3-4)",
         modes.set_baud_rate, "rate"),
    _esc("~", "`0` video off; video on with the cursor `1` off, `2` steady, `3` blinking "
         "(Table 3-3)", video.set_video, "digit"),
)
# fmt: on

STANDARD: Table[Adm42] = Table(
    "Commands",
    CONTROLS + ESCAPES,
    text=editing.write,
    max_run=MAX_RUN,
    other=editing.write_escaped,
    burst=GridTerminal.burst,
)

PROGRAM: Table[Adm42] = Table(
    "Program mode",
    [command for command in ESCAPES if command.code[1] in b"Xu"],
    text=editing.write_program,
    text_bytes=ASCII,
    max_run=MAX_RUN,
    other=editing.write_program,
    restart=ESC,
)
