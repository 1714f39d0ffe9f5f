"""Paints the difference between two frames, with the escape sequences that a subclass supplies.

The painter knows what the terminal shows, where its cursor is and which attributes are set. Rows
that moved are scrolled if that comes out shorter; then each row's changed runs are written.
"""

import re
from abc import ABC, abstractmethod
from collections import defaultdict
from itertools import compress, count
from operator import ne, or_
from typing import NamedTuple

from termhub.display.frame import Frame
from termhub.terminals.appearance import CursorStyle

# Rewriting a few unchanged cells is shorter than moving over them.
_RUN = re.compile(rb"\x01++(?:\x00{1,4}+\x01++)*+")
_SAME_ATTR = re.compile(rb"\x00++|(.)\1*", re.DOTALL)
# The parameter of DECSCUSR, and of terminfo's Ss.
CURSOR_STYLES = {"blinking block": 1, "block": 2, "blinking underline": 3, "underline": 4}
_NONZERO = bytes(1) + b"\x01" * 255


class Scroll(NamedTuple):
    """Rows `top` to `bottom`, both included, move up by `lines`; down if that is negative."""

    top: int
    bottom: int
    lines: int


class DifferencePainter(ABC):
    """Sequences are built as text; the subclass's `paint` encodes them."""

    _erase_to_end = ""  # of the line; "" where the terminal cannot

    def __init__(self) -> None:
        self._shown: Frame | None = None
        self._at: tuple[int, int] | None = None  # the cursor, where that is known
        self._attr = 0
        self._cursor_shown: bool | None = None
        self._cursor_style: CursorStyle | None = None

    def invalidate(self) -> None:
        self._shown = None

    @abstractmethod
    def _clear(self, rows: int, columns: int) -> str:
        """From any state to a blank window and no attributes."""

    @abstractmethod
    def _move(self, row: int, column: int) -> str:
        """From `self._at`, which is somewhere else or unknown."""

    @abstractmethod
    def _change_attr(self, attr: int) -> str:
        """From `self._attr`, which differs."""

    @abstractmethod
    def _encode_text(self, text: str) -> str:
        """The text as the terminal takes it."""

    @abstractmethod
    def _scroll(self, scroll: Scroll, rows: int) -> str | None:
        """Scroll and keep `self._at` true; or None, if the terminal cannot."""

    @abstractmethod
    def _show_cursor(self, shown: bool) -> str: ...

    @abstractmethod
    def _change_cursor_style(self, style: CursorStyle | None) -> str:
        """None is the terminal's own."""

    def _difference(self, frame: Frame) -> str:
        old, out = self._shown, ""
        if old is None or old.rows != frame.rows or old.columns != frame.columns:
            out = self._clear(frame.rows, frame.columns)
            old = Frame.blank(frame.rows, frame.columns)
            self._at, self._attr, self._cursor_shown = None, 0, None
            if frame.cursor_style:  # the terminal may have been reset
                self._cursor_style = None
        changed = _changed_rows(old, frame)
        if len(changed) > 1 and (scroll := _likely_scroll(old, frame, changed)):
            out += self._scroll_or_rewrite(old, frame, changed, scroll)
        else:
            out += self._rows(old, frame, changed)
        self._shown = frame
        if frame.cursor:
            out += self._go(*frame.cursor)
        if self._cursor_shown is not (shown := frame.cursor is not None):
            self._cursor_shown = shown
            out = out + self._show_cursor(True) if shown else self._show_cursor(False) + out
        return out + self._use_cursor_style(frame.cursor_style)

    def _use_cursor_style(self, style: CursorStyle | None) -> str:
        if style == self._cursor_style:
            return ""
        self._cursor_style = style
        return self._change_cursor_style(style)

    def _scroll_or_rewrite(self, old: Frame, new: Frame, changed: list[int], scroll: Scroll) -> str:
        before = self._at, self._attr
        plain = self._use(0)  # some terminals fill the new rows with the current attributes
        if (moved := self._scroll(scroll, new.rows)) is None:
            self._at, self._attr = before
            return self._rows(old, new, changed)
        shifted = _scrolled(old, scroll)
        scrolled = plain + moved + self._rows(shifted, new, _changed_rows(shifted, new))
        if len(scrolled) < 2 * len(changed):  # to rewrite a row takes a move and a character
            return scrolled
        after = self._at, self._attr
        self._at, self._attr = before
        rewritten = ""
        for row in changed:
            rewritten += self._rows(old, new, [row])
            if len(rewritten) > len(scrolled):
                self._at, self._attr = after
                return scrolled
        return rewritten

    def _rows(self, old: Frame, new: Frame, changed: list[int]) -> str:
        out = ""
        for row in changed:
            cells, attrs = new.cells[row], new.attrs[row]
            out += self._row(
                row, cells, attrs, _differs(cells, attrs, old.cells[row], old.attrs[row])
            )
        return out

    def _row(self, row: int, cells: str, attrs: bytes, differs: bytes) -> str:
        first, end = differs.find(1), differs.rfind(1) + 1
        erase_from = -1
        if cells[end - 1] == " " and self._erase_to_end:
            used = max(len(cells.rstrip(" ")), len(attrs.rstrip(b"\0")))
            if end - max(used, first) >= len(self._erase_to_end):
                erase_from, end = max(used, first), used
        out = ""
        for span in _RUN.finditer(differs, first, end):
            out += self._go(row, span.start())
            for run in _SAME_ATTR.finditer(attrs, *span.span()):
                start, stop = run.span()
                out += self._use(attrs[start]) + self._encode_text(cells[start:stop])
            # Terminals differ on where the last column leaves the cursor.
            self._at = (row, span.end()) if span.end() < len(cells) else None
        if erase_from >= 0:
            out += self._go(row, erase_from) + self._use(0) + self._erase_to_end
        return out

    def _go(self, row: int, column: int) -> str:
        if self._at == (row, column):
            return ""
        out = self._move(row, column)
        self._at = (row, column)
        return out

    def _use(self, attr: int) -> str:
        if attr == self._attr:
            return ""
        out = self._change_attr(attr)
        self._attr = attr
        return out


def _differs(cells: str, attrs: bytes, old_cells: str, old_attrs: bytes) -> bytes:
    """1 for each cell of a row that has changed, and 0 for the others."""
    number = int.from_bytes
    if cells.isascii() and old_cells.isascii():
        changes = number(cells.encode()) ^ number(old_cells.encode())
    else:
        changes = number(bytes(map(ne, cells, old_cells)))
    if attrs != old_attrs:
        changes |= number(attrs) ^ number(old_attrs)
    return changes.to_bytes(len(cells)).translate(_NONZERO)


def _changed_rows(old: Frame, new: Frame) -> list[int]:
    differences = map(ne, old.cells, new.cells)
    if old.attrs != new.attrs:
        differences = map(or_, differences, map(ne, old.attrs, new.attrs))
    return list(compress(count(), differences))


def _likely_scroll(old: Frame, new: Frame, changed: list[int]) -> Scroll | None:
    """The scroll that would put the most text in its place."""
    old_rows: dict[str, list[int]] = {}
    for row in changed:
        old_rows.setdefault(old.cells[row], []).append(row)
    saved: dict[int, int] = defaultdict(int)
    for row in changed:
        cells = new.cells[row]
        if cells in old_rows and (length := len(cells.strip(" "))):
            for source in old_rows[cells]:
                saved[source - row] += length
    saved.pop(0, None)
    if not saved:
        return None
    lines = max(saved, key=lambda lines: (saved[lines], -abs(lines)))
    moved = [row for row in changed if row + lines in old_rows.get(new.cells[row], ())]
    top, bottom = moved[0] + min(lines, 0), moved[-1] + max(lines, 0)
    # The last row is often written and scrolled within one frame. Taking in the changed rows
    # next to the region costs little, and the whole window is the cheapest region of all.
    while lines > 0 and bottom + 1 in changed:
        bottom += 1
    if lines > 0 and bottom == new.rows - 2 and not new.cells[-1].strip(" "):
        bottom += 1
    return Scroll(top, bottom, lines)


def _scrolled(frame: Frame, scroll: Scroll) -> Frame:
    top, end, lines = scroll.top, scroll.bottom + 1, scroll.lines
    cells, attrs = list(frame.cells), list(frame.attrs)
    fresh = Frame.blank(abs(lines), frame.columns)
    deleted, inserted = (top, end - lines) if lines > 0 else (end + lines, top)
    del cells[deleted : deleted + abs(lines)], attrs[deleted : deleted + abs(lines)]
    cells[inserted:inserted], attrs[inserted:inserted] = fresh.cells, fresh.attrs
    return Frame(tuple(cells), tuple(attrs))
