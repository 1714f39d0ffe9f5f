"""Tables 6-1 and 6-2: the single and the double control characters."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from termhub.notation import (
    ACK,
    BEL,
    BS,
    CR,
    DEL,
    EM,
    EOT,
    ESC,
    ETX,
    FF,
    HT,
    LF,
    NAK,
    NUL,
    SO,
    STX,
    SUB,
    VT,
    XON,
)  # fmt: skip
from termhub.terminals.delta5000 import cursor, editing, entry, fields, transfers
from termhub.terminals.delta5000.memory import (
    BLINK_END,
    BLINK_START,
    SOD,
    SOM,
    VARIABLE_END,
    VARIABLE_START,
)
from termhub.terminals.delta5000.state import HIGHEST_ADDRESS
from termhub.terminals.parser import Command, Table, ignore

if TYPE_CHECKING:
    from termhub.terminals.delta5000.terminal import Delta5000

Action = Callable[["Delta5000"], None]


def _only(condition: Callable[[Delta5000], bool]) -> Callable[[Action], Action]:
    def guard(action: Action) -> Action:
        return lambda terminal: action(terminal) if condition(terminal) else None

    return guard


at_cursor = _only(lambda terminal: terminal.state.on_screen)
on_5200 = _only(lambda terminal: terminal.switches.model == 5200)
with_blocks = _only(lambda terminal: terminal.switches.transmits_blocks)
from_line = _only(lambda terminal: not terminal.from_keyboard)


def _set(name: str, value: bool) -> Action:
    return lambda terminal: setattr(terminal.state, name, value)


def _mark(code: bytes) -> Action:
    return at_cursor(partial(entry.mark, code=code))


def _bell(terminal: Delta5000) -> None:
    terminal.ring()
    terminal.state.alarm = True


def _tab(terminal: Delta5000) -> None:
    (fields.tab if terminal.state.format else cursor.tab)(terminal)


def _address(terminal: Delta5000, across: int, down: int) -> None:
    if across | down > HIGHEST_ADDRESS:
        entry.stray(terminal, bytes([across, down]))
    else:
        terminal.move(HIGHEST_ADDRESS - down, HIGHEST_ADDRESS - across)


# fmt: off
_SINGLE: list[Command[Delta5000]] = [
    Command(NUL, "NULL: ignored", ignore),
    Command(STX, "Start of a received block: with `ack_nak`, locks the keyboard (Chapter 5)",
            from_line(transfers.start_of_block)),
    Command(ETX, "End of a received block: with `ack_nak`, unlocks, and answers ACK or NAK",
            from_line(transfers.end_of_block)),
    Command(EOT, "Reset, as by the RESET key", from_line(transfers.reset)),
    Command(ACK, "The message arrived: its SOM and EOM change places (Chapter 5)",
            from_line(transfers.acknowledged)),
    Command(BEL, "Ring the bell and light ALARM", _bell),
    Command(BS, "Cursor left, to the line above from the first position", at_cursor(cursor.left)),
    Command(HT, "To the next tab; in Format mode to the next variable field, or else home",
            at_cursor(_tab)),
    Command(LF, "Cursor down; rolls up from the last line", at_cursor(cursor.line_feed)),
    Command(VT, "Cursor down; stops at the last line", at_cursor(cursor.down)),
    Command(FF, "Form feed: display from after the next SOM or EOM, or else from the start",
            cursor.form_feed),
    Command(CR, "TTY mode: clear the rest of the line and go to its start. "
                "TYPE mode: enter a CR, unless under data, and go to the next line",
            at_cursor(entry.carriage_return)),
    Command(XON, "X-ON: with `xon_transmit`, transmit the message in TTY mode", transfers.xon),
    Command(SOD, "SOD: only transmitted, to show where the display starts", ignore),
    Command(NAK, "The message was damaged: transmit it again (Chapter 5)",
            from_line(transfers.refused)),
    Command(SOM, "Enter SOM; any other SOM becomes an EOM", at_cursor(entry.start_of_message)),
    Command(EM, "Cursor right, to the line below from the last position", at_cursor(cursor.right)),
    Command(SUB, "Cursor up; stops at the first line", at_cursor(cursor.up)),
    Command(ESC, "ESCAPE: no action", ignore),
    Command(VARIABLE_END, "End a variable field", _mark(VARIABLE_END)),
    Command(VARIABLE_START, "Start a variable field, which is underlined", _mark(VARIABLE_START)),
    Command(BLINK_END, "End a blinking field", _mark(BLINK_END)),
    Command(BLINK_START, "Blink up to a space, a field's end or the line's", _mark(BLINK_START)),
    Command(DEL, "RUBOUT: no action", ignore),
]

_DOUBLE: list[Command[Delta5000]] = [
    Command(SO + b"@", "Format off", _set("format", False)),
    Command(SO + b"A", "Format on: all but the variable fields is protected", _set("format", True)),
    Command(SO + b"B", "Page down: the text moves down a line", cursor.page_down),
    Command(SO + b"C", "Page up: the text moves up a line", cursor.page_up),
    Command(SO + b"D", "Page end: show the last 27 lines, cursor at ETX", cursor.page_end),
    Command(SO + b"E", "Page start: show the first 27 lines, cursor home", cursor.page_start),
    Command(SO + b"F", "Set the margin bell at the cursor (5200)",
            on_5200(at_cursor(cursor.set_margin))),
    Command(SO + b"G", "INHKBD: lock the keyboard",
            partial(transfers.inhibit_keyboard, inhibit=True)),
    Command(SO + b"H", "Clear the tabs, and put the margin back at position 64 (5200)",
            on_5200(cursor.clear_tabs)),
    Command(SO + b"I", "Set a tab at the cursor (5200)", on_5200(at_cursor(cursor.set_tab))),
    Command(SO + b"J", "TTY mode: transmit the memory", with_blocks(transfers.tty_memory)),
    Command(SO + b"K", "XMIT. TTY mode: transmit the message. TYPE mode: enable one transmit",
            with_blocks(transfers.xmit)),
    Command(SO + b"L", "Delete from the cursor through the line's CR or 80th position (5200)",
            on_5200(at_cursor(editing.delete_line))),
    Command(SO + b"M", "Insert line: insert a CR at the cursor (5200)",
            on_5200(at_cursor(editing.insert_line))),
    Command(SO + b"N", "Set the cursor; each byte is 127 less the position (Table 5-1)",
            _address, 2, "column row"),
    Command(SO + b"O", "Transmit the cursor's column and row, coded likewise", cursor.report),
    Command(SO + b"Q", "Home", cursor.home),
    Command(SO + b"R", "Clear the memory; in Format mode, its variable data", editing.clear_memory),
    Command(SO + b"S", "Clear message: spaces from the cursor to the next EOM or ETX",
            at_cursor(editing.clear_message)),
    Command(SO + b"U", "Clear line: a CR replaces the rest of it", at_cursor(editing.clear_line)),
    Command(SO + b"V", "Delete a character; the text up to the next CR closes up (5200)",
            on_5200(at_cursor(editing.delete_character))),
    Command(SO + b"W", "ENKBD: unlock the keyboard",
            partial(transfers.inhibit_keyboard, inhibit=False)),
    Command(SO + b"X", "Insert end (5200)", _set("inserting", False)),
    Command(SO + b"Y", "Insert start (5200)", on_5200(editing.start_inserting)),
    Command(SO + b"Z", "Print the memory",
            with_blocks(partial(transfers.print_out, message=False))),
    Command(SO + b"[", "Print the message; its SOM and EOM change places",
            with_blocks(partial(transfers.print_out, message=True))),
    Command(SO + b"\\", "TTY mode", _set("tty", True)),
    Command(SO + b"]", "TYPE mode", _set("tty", False)),
    Command(SO + b"^", "TYPE mode: transmit the memory if enabled, or else answer EOT",
            with_blocks(partial(transfers.transmit, message=False))),
    Command(SO + b"_", "TYPE mode: transmit the message if enabled, or else answer EOT",
            with_blocks(partial(transfers.transmit, message=True))),
    Command(SO + DEL, "A filler: SO waits for the next character", lambda t: t.unread(SO)),
]
# fmt: on

CODES = Table(
    "Control characters (Tables 6-1 and 6-2)",
    _SINGLE + _DOUBLE,
    text=entry.write,
    max_run=256,
    other=entry.stray,
    burst=entry.burst,
)
# The same codes. Each character is looked up among the fields, so the runs are short.
FORMAT_CODES = Table("Format mode", CODES.commands, text=fields.write, max_run=8, other=entry.stray)
