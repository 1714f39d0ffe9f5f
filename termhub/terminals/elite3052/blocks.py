"""The screen as it is sent to the host and to the printer (V-C, Data Format)."""

from collections.abc import Iterable, Iterator

from termhub.notation import CR, DEL, FS, GS, LF
from termhub.terminals import forms
from termhub.terminals.elite3052.state import COLUMNS, ROWS, EliteState

_PRINTER_LINE_END = CR + LF + DEL * 10


def for_host(state: EliteState, rows: Iterable[int]) -> bytes:
    lines = [
        b"".join(FS if protected else _suppressed(text) for protected, text in _fields(state, row))
        for row in rows
    ]
    return GS.join(lines) + CR


def for_printer(state: EliteState, rows: Iterable[int]) -> bytes:
    lines = [b"".join(_suppressed(text) for _, text in _fields(state, row)) for row in rows]
    return b"".join(_suppressed(line) + _PRINTER_LINE_END for line in lines)


def rows_to_send(state: EliteState) -> range:
    """Down to the last row with unprotected data."""
    for row in reversed(range(ROWS)):
        if any(text.strip(b" ") for protected, text in _fields(state, row) if not protected):
            return range(row + 1)
    return range(0)


def rows_to_print(state: EliteState) -> range:
    """Down to the last row with any data."""
    return range((len(state.page.text.rstrip(b" ")) + COLUMNS - 1) // COLUMNS)


def _fields(state: EliteState, row: int) -> Iterator[tuple[bool, bytes]]:
    """Whether each field of a row is protected, and its text."""
    page, start = state.page, row * COLUMNS
    if state.mode.format:
        for field in forms.spans(page, start, start + COLUMNS):
            yield field.protected, bytes(page.text[field.start : field.end])
    else:
        yield False, bytes(page.text[start : start + COLUMNS])


def _suppressed(text: bytes) -> bytes:
    """Redundant space suppression: of trailing spaces, only the first is kept."""
    return text[: len(text.rstrip(b" ")) + 1]
