"""Screens and frames for the display's tests, and pyte as the operator's terminal."""

import pyte
from hypothesis import strategies as st

from termhub.display.frame import Frame
from termhub.terminals.screen import BLINK, BOLD, REVERSE, UNDERLINE, Bitmap, Screen


def screen_of(*lines, rows=24, columns=80, cursor=(0, 0), attrs=None, **rest):
    """`attrs` maps a row to the attributes of its first cells."""
    if rest.keys() & {"labels", "crosshair"}:
        rest.setdefault("plane_size", (512, 256))
    return Screen(
        tuple(line.ljust(columns) for line in [*lines, *[""] * (rows - len(lines))]),
        tuple(bytes((attrs or {}).get(row, ())).ljust(columns, b"\0") for row in range(rows)),
        cursor,
        **rest,
    )


def frame_of(*lines, **rest):
    screen = screen_of(*lines, **rest)
    return Frame(screen.cells, screen.attrs, screen.cursor)


def bitmap_of(dots, width=512, height=256):
    bits = bytearray((width * height + 7) // 8)
    for x, y in dots:
        index = (height - 1 - y) * width + x
        bits[index // 8] |= 0x80 >> index % 8
    return Bitmap(width, height, bytes(bits))


def _attr(cell):
    return (
        cell.reverse * REVERSE | cell.blink * BLINK | cell.underscore * UNDERLINE | cell.bold * BOLD
    )


class Client:
    def __init__(self, rows=24, columns=80):
        self.screen = pyte.Screen(columns, rows)
        self.feed = pyte.ByteStream(self.screen).feed

    def frame(self):
        """What it shows. pyte knows no dim."""
        screen, cursor = self.screen, self.screen.cursor
        rows = [[screen.buffer[y][x] for x in range(screen.columns)] for y in range(screen.lines)]
        return Frame(
            tuple("".join(cell.data for cell in row) for row in rows),
            tuple(bytes(map(_attr, row)) for row in rows),
            None if cursor.hidden else (cursor.y, cursor.x),
        )


@st.composite
def frame_sequences(
    draw, rows, columns, alphabet="ab ─é", attrs=(REVERSE, UNDERLINE | BLINK, BOLD)
):
    """Frames that follow each other as a screen's do: rows rewritten, touched and moved."""

    def new_row():
        runs = draw(
            st.lists(
                st.tuples(st.text(alphabet, min_size=1, max_size=3), repeats, any_attr), max_size=4
            )
        )
        text = "".join(text * times for text, times, _ in runs)
        marks = b"".join(bytes([attr]) * len(text) * times for text, times, attr in runs)
        return text[:columns].ljust(columns), marks[:columns].ljust(columns, b"\0")

    repeats, any_attr = st.sampled_from([1, 5, 30]), st.sampled_from([0, 0, *attrs])
    any_row, any_column = st.integers(0, rows - 1), st.integers(0, columns - 1)
    page = [(f"{chr(65 + row) * 60:{columns}.{columns}}", bytes(columns)) for row in range(rows)]
    frames = []
    for _ in range(draw(st.integers(2, 5))):
        for change in draw(st.lists(st.sampled_from("rmmu"), max_size=3)):
            if change == "r":
                page[draw(any_row)] = new_row()
            else:
                del page[0 if change == "u" else draw(any_row)]
                page.insert(rows if change == "u" else draw(any_row), new_row())
        frame = Frame(*zip(*page, strict=True), draw(st.none() | st.tuples(any_row, any_column)))
        frames.append(frame.overlay(draw(any_row), draw(any_column), "x", draw(any_attr)))
    return frames
