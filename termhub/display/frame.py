"""What an operator's window should show, and the interface of whatever paints it there."""

import unicodedata
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from termhub.terminals.appearance import CursorStyle
from termhub.terminals.screen import BLINK, BOLD, DIM, REVERSE, UNDERLINE, Screen

VISIBLE = BOLD | DIM | REVERSE | BLINK | UNDERLINE  # the attributes that a frame's cell can have

# Height and width in pixels until the client tells: xterm's own font, which is about the smallest.
# Too large a picture would scroll the window.
DEFAULT_CELL_SIZE = (13, 6)


class Picture(NamedTuple):
    """A screen to be shown as pixels, over so many cells from the window's top left corner."""

    screen: Screen
    rows: int
    columns: int


@dataclass(frozen=True, slots=True)
class Frame:
    """Every cell of a window. Rows and columns count from 0."""

    cells: tuple[str, ...]
    attrs: tuple[bytes, ...]
    cursor: tuple[int, int] | None = None  # None hides it
    picture: Picture | None = None  # the cells under it hold the same picture in characters
    cursor_style: CursorStyle | None = None  # None is the one that the operator's terminal has

    @classmethod
    def blank(cls, rows: int, columns: int) -> "Frame":
        return cls((" " * columns,) * rows, (bytes(columns),) * rows)

    @property
    def rows(self) -> int:
        return len(self.cells)

    @property
    def columns(self) -> int:
        return len(self.cells[0]) if self.cells else 0

    def overlay(self, row: int, column: int, text: str, attr: int = 0) -> "Frame":
        """Write any text over the frame, clipped to it. A picture in the way is dropped."""
        start, end = max(column, 0), min(column + len(text), self.columns)
        if not 0 <= row < self.rows or start >= end:
            return self
        cells, attrs = list(self.cells), list(self.attrs)
        shown = printable(text[start - column : end - column])
        cells[row] = cells[row][:start] + shown + cells[row][end:]
        attrs[row] = attrs[row][:start] + bytes([attr & VISIBLE]) * len(shown) + attrs[row][end:]
        picture = None if self.picture and row < self.picture.rows else self.picture
        return replace(self, cells=tuple(cells), attrs=tuple(attrs), picture=picture)

    def with_cursor(self, cursor: tuple[int, int] | None) -> "Frame":
        """Put the cursor at `(row, column)`. None, or a place outside the frame, hides it."""
        if cursor and not (0 <= cursor[0] < self.rows and 0 <= cursor[1] < self.columns):
            cursor = None
        return replace(self, cursor=cursor)

    def without_picture(self) -> "Frame":
        return replace(self, picture=None) if self.picture else self


class Painter(Protocol):
    """Turns frames into bytes for one operator's terminal, and remembers what that shows."""

    def start(self) -> bytes:
        """Take the terminal over."""

    def paint(self, frame: Frame) -> bytes:
        """The difference from the last frame; all of the frame if its size is another."""

    def invalidate(self) -> None:
        """Forget what the terminal shows, so that the next frame is painted whole."""

    def bell(self) -> bytes: ...

    def mouse(self, on: bool) -> bytes:
        """Turn the reporting of clicks on or off."""

    def stop(self) -> bytes:
        """Give the terminal back."""


def printable(text: str) -> str:
    """The text with `?` for each character that would not take exactly one cell."""
    if text.isascii() and text.isprintable():
        return text
    return "".join(character if _takes_one_cell(character) else "?" for character in text)


def _takes_one_cell(character: str) -> bool:
    category = unicodedata.category(character)
    return not (
        category[0] in "CM"
        or category in ("Zl", "Zp")
        or unicodedata.east_asian_width(character) in ("W", "F")
        # Korean vowels and finals are letters, but join the syllable before them.
        or "\u1160" <= character <= "\u11ff"
        or "\ud7b0" <= character <= "\ud7ff"
    )
