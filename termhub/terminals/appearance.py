"""What a model's CRT and cursor look like."""

from typing import Literal, NamedTuple

# By its JEDEC number where the manual gives one: P4 is white, and P31 green.
Phosphor = Literal["green", "amber", "white", "P4", "P31"]
CursorStyle = Literal["block", "blinking block", "underline", "blinking underline"]


class DotMatrix(NamedTuple):
    """The size of a character, and of its cell, in dots."""

    width: int
    height: int
    cell_width: int
    cell_height: int

    @property
    def name(self) -> str:
        """Of its file in `fonts/`."""
        return "{}x{}-in-{}x{}".format(*self)


DEFAULT_MATRIX = DotMatrix(7, 9, 9, 12)  # its font has every character that any other has


class Appearance(NamedTuple):
    phosphor: Phosphor = "green"
    matrix: DotMatrix = DEFAULT_MATRIX
