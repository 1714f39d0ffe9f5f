"""The graphics plane: 512 x 256 dots, and the characters that stand at a dot and not in a cell.

A band of rows is worked on as one big integer, so that an area costs about as much as a dot.
"""

from collections.abc import Callable
from typing import Annotated, Literal, NamedTuple

import msgspec

WIDTH, HEIGHT = 512, 256
CELL_WIDTH, CELL_HEIGHT = 6, 10  # Table 1-1. The page starts in the top left corner.
ROW_BYTES = WIDTH // 8
PLANE_BYTES = ROW_BYTES * HEIGHT
DARK = bytes(PLANE_BYTES)
MAX_LETTERS = 25 * 85  # a screenful

Attribute = Literal["or", "xor", "del", "pattern"]  # 3.2


class Box(NamedTuple):
    """Dots from the lower left corner of the screen, up to but without `right` and `top`."""

    left: int
    bottom: int
    right: int
    top: int

    @property
    def band(self) -> slice:
        """The bytes of the plane that its rows take."""
        return slice((HEIGHT - self.top) * ROW_BYTES, (HEIGHT - self.bottom) * ROW_BYTES)

    @property
    def mask(self) -> int:
        """Its dots, within its band."""
        row = (1 << WIDTH - self.left) - (1 << WIDTH - self.right)
        return int.from_bytes(row.to_bytes(ROW_BYTES) * (self.top - self.bottom))


SCREEN = Box(0, 0, WIDTH, HEIGHT)


class Picture(msgspec.Struct):
    dots: bytearray = msgspec.field(default_factory=lambda: bytearray(DARK))  # as in a Bitmap
    # Codes by the place of their lower left corner, y * WIDTH + x, oldest first.
    letters: dict[
        Annotated[int, msgspec.Meta(ge=0, lt=WIDTH * HEIGHT)],
        Annotated[int, msgspec.Meta(ge=0, le=255)],
    ] = {}

    def __post_init__(self) -> None:
        if len(self.dots) != PLANE_BYTES:
            raise ValueError("the graphics plane is not 512 x 256")

    @property
    def empty(self) -> bool:
        return not self.letters and self.dots == DARK

    def plot(self, points: list[tuple[int, int]], attribute: Attribute) -> None:
        """Change single dots, which must be on the screen."""
        dots, top = self.dots, PLANE_BYTES - ROW_BYTES
        if attribute == "xor":
            for x, y in points:
                dots[top - y * ROW_BYTES + (x >> 3)] ^= 0x80 >> (x & 7)
        elif attribute == "del":
            for x, y in points:
                dots[top - y * ROW_BYTES + (x >> 3)] &= ~(0x80 >> (x & 7))
        else:
            for x, y in points:
                dots[top - y * ROW_BYTES + (x >> 3)] |= 0x80 >> (x & 7)

    def cover(self, band: slice, mask: int, attribute: Attribute, pattern: bytes = b"") -> None:
        """Change the dots of an area. A pattern is tiled from the screen's top left corner."""
        dots = int.from_bytes(self.dots[band])
        if attribute == "xor":
            dots ^= mask
        elif attribute == "del":
            dots ^= dots & mask
        elif attribute == "pattern":
            rows = b"".join([pattern[at : at + 2] * (WIDTH // 16) for at in range(0, 32, 2)])
            dots |= mask & int.from_bytes((rows * (HEIGHT // 16))[band])
        else:
            dots |= mask
        self.dots[band] = dots.to_bytes(band.stop - band.start)

    def write(self, x: int, y: int, code: int) -> None:
        letters = self.letters
        letters[y * WIDTH + x] = code
        if len(letters) > MAX_LETTERS:
            del letters[next(iter(letters))]

    def erase_letters(self, box: Box) -> None:
        for place in self._letters_in(box):
            del self.letters[place]

    def erase(self, box: Box) -> None:
        self.cover(box.band, box.mask, "del")
        self.erase_letters(box)

    def shift(self, box: Box, right: int = 0, up: int = 0) -> None:
        """Move what is in a box. What leaves the box is lost."""
        band, mask = box.band, box.mask
        staying = box._replace(left=box.left + max(-right, 0), right=box.right - max(right, 0))
        dots = int.from_bytes(self.dots[band])
        moved, bits = dots & (staying.mask if right else mask), up * WIDTH - right
        moved = moved << bits if bits > 0 else moved >> -bits
        self.dots[band] = (dots ^ (dots & mask) | moved & mask).to_bytes(band.stop - band.start)

        inside = _test_for(box)
        for place, code in [(place, self.letters.pop(place)) for place in self._letters_in(box)]:
            x, y = place % WIDTH + right, place // WIDTH + up
            if x >= 0 and y >= 0 and inside(x, y):
                self.letters[y * WIDTH + x] = code

    def squeeze(self, new_y: Callable[[int], int]) -> None:
        """Move every row to a lower one."""
        old, self.dots = self.dots, bytearray(DARK)
        for y in range(HEIGHT):
            if row := int.from_bytes(old[Box(0, y, WIDTH, y + 1).band]):
                self.cover(Box(0, new_y(y), WIDTH, new_y(y) + 1).band, row, "or")
        self.letters = {
            new_y(place // WIDTH) * WIDTH + place % WIDTH: code
            for place, code in self.letters.items()
        }

    def _letters_in(self, box: Box) -> list[int]:
        inside = _test_for(box)
        low, high = (box.bottom - CELL_HEIGHT) * WIDTH, box.top * WIDTH
        return [
            place
            for place in self.letters
            if low <= place < high and inside(place % WIDTH, place // WIDTH)
        ]


def _test_for(box: Box) -> Callable[[int, int], bool]:
    """Whether the character with this corner is in the box. Its middle decides."""
    left, right = box.left - CELL_WIDTH // 2, box.right - CELL_WIDTH // 2
    bottom, top = box.bottom - CELL_HEIGHT // 2, box.top - CELL_HEIGHT // 2
    return lambda x, y: left <= x < right and bottom <= y < top


def row_top(row: int) -> int:
    return HEIGHT - row * CELL_HEIGHT


def cells_box(row: int, start: int, end: int | None = None) -> Box:
    """The dots of some cells of a row; with no `end`, up to the screen's edge."""
    right = WIDTH if end is None else end * CELL_WIDTH
    return Box(start * CELL_WIDTH, row_top(row + 1), right, row_top(row))


def rows_box(row: int) -> Box:
    """The dots of this row and of all below it, with the margin under the page."""
    return Box(0, 0, WIDTH, row_top(row))


def nearest_cell(x: int, y: int) -> tuple[int, int]:
    """The row and column under the middle of a character with this corner, maybe off the page."""
    return (HEIGHT - 1 - y - CELL_HEIGHT // 2) // CELL_HEIGHT, (x + CELL_WIDTH // 2) // CELL_WIDTH
