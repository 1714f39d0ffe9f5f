"""Reports and batch transmissions (3.2.3, 4.2, 4.4)."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, NamedTuple

from termhub.notation import CR, EM, EOT, ESC, ETX, FS, HT, NUL, SI, SO, STX, US
from termhub.terminals.esp6310 import cursor, editing
from termhub.terminals.esp6310.characters import TO_HOST
from termhub.terminals.esp6310.state import COLUMNS
from termhub.terminals.forms import Run, rows_between, spans

if TYPE_CHECKING:
    from termhub.terminals.esp6310.terminal import Esp6310

_END_OF_MESSAGE = {"cr": CR, "etx": ETX, "eot": EOT, "nul": NUL}
_GRAPHICS = re.compile(rb"[\x80-\x8f]+")


class Delimiters(NamedTuple):
    """In the order of the first parameter of Program Send Delimiters."""

    field: bytes
    line: bytes
    start_protected: bytes
    end_protected: bytes
    end_of_text: bytes


def _delimiters(t: Esp6310) -> Delimiters:
    """The host's, or else those of the table in 3.2.3."""
    defaults = {
        "tvi925": (FS, US, ESC + b")", ESC + b"("),
        "hazeltine": (HT, b"", t.lead_in + EM, t.lead_in + US),
        "adm3a": (HT, b"", ESC + b")", ESC + b"("),
        "viewpoint": (HT, b"", SI, SO),
    }[t.state.settings.emulation]
    chosen = t.state.delimiters
    return Delimiters(*(chosen.get(n, usual) for n, usual in enumerate((*defaults, _eom(t)))))


def _eom(t: Esp6310) -> bytes:
    return _END_OF_MESSAGE[t.state.settings.end_of_message]


def program_delimiter(t: Esp6310, which: int, first: int, second: int) -> None:
    if 0 <= which - ord("0") < len(Delimiters._fields):
        t.state.delimiters[which - ord("0")] = bytes([first, second]).replace(NUL, b"")


def answerback(t: Esp6310) -> None:
    t.transmit(t.state.settings.answerback.encode("ascii"))


def read_cursor(t: Esp6310) -> None:
    row, column = _coordinates(t)
    hazeltine = t.state.settings.emulation == "hazeltine"
    t.transmit(bytes([column, row] if hazeltine else [row, column]) + _eom(t))


def read_page_and_cursor(t: Esp6310) -> None:
    t.transmit(bytes([ord("0") + t.state.page_number, *_coordinates(t)]) + CR)


def _coordinates(t: Esp6310) -> tuple[int, int]:
    row, column = divmod(t.state.page.at, COLUMNS)
    if t.state.settings.emulation == "hazeltine":
        return row + 96, column + 96 if column < 32 else column
    return row + 32, column + 32


def read_character(t: Esp6310) -> None:
    page = t.state.page
    t.transmit(bytes([TO_HOST[page.text[page.at]]]) + _eom(t))


def send_page(t: Esp6310, *, everything: bool) -> None:
    _send(t, 0, t.state.page.at + 1, everything=everything)


def send_line(t: Esp6310, *, everything: bool) -> None:
    page = t.state.page
    _send(t, page.line_start, page.at + 1, everything=everything)


def send_message(t: Esp6310, *, everything: bool) -> None:
    page = t.state.page
    start = page.text.find(STX) + 1
    end = page.text.find(ETX, start)
    _send(t, start, page.size if end < 0 else end, everything=everything)
    page.at = max(end, 0)


def send_field(t: Esp6310) -> None:
    if field := editing.enter_field(t):
        _send(t, *field, everything=False)


def send_foreground(t: Esp6310) -> None:
    """ENTER in block mode: the whole page, wherever the cursor is (3.1.1)."""
    _send(t, 0, t.state.page.size, everything=False)


def send_whole_line(t: Esp6310) -> None:
    """Line mode's transmission (4.4)."""
    page = t.state.page
    _send(t, page.line_start, page.line_end, everything=False)
    cursor.new_line(t)


def _send(t: Esp6310, start: int, end: int, *, everything: bool) -> None:
    page, delimiters = t.state.page, _delimiters(t)
    data = bytearray()
    for span in spans(page, start, end) if t.has_fields else [Run(False, start, end)]:
        if span.protected:
            data += delimiters.start_protected if everything else delimiters.field
        for first, last in rows_between(page, span.start, span.end):
            if everything or not span.protected:
                data += _characters(t, bytes(page.text[first:last]))
            if last % COLUMNS == 0:
                data += delimiters.line
        if span.protected and everything:
            data += delimiters.end_protected
    data += delimiters.end_of_text
    t.transmit(bytes(data))


def _characters(t: Esp6310, codes: bytes) -> bytes:
    """Cells as they are sent: without nulls, and with the commands that make graphics."""
    codes = codes.replace(NUL, b"")
    if not codes.isascii():
        on = t.lead_in + (b"M" if t.state.settings.emulation == "hazeltine" else b"$")
        codes = _GRAPHICS.sub(lambda run: on + run[0] + t.lead_in + b"%", codes)
    return codes.translate(TO_HOST)
