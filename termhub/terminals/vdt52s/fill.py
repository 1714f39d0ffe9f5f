"""Finds the inside of a contour (Section VII), a row at a time, each row one big integer.

An ordinary contour takes one turn. A maze can take tens of thousands of steps, so the search
stops after a number of them, in a state that can be stored, and goes on at the next turn.
"""

import msgspec

from termhub.terminals.vdt52s.picture import HEIGHT, PLANE_BYTES, ROW_BYTES, WIDTH

STEPS_IN_A_TURN = 2000

_INVERTED = bytes(range(255, -1, -1))


class Fill(msgspec.Struct):
    """Two planes, laid out as the picture is."""

    free: bytes  # dark dots that have not been reached
    seeds: bytes  # those of them that are next to one that has

    def __post_init__(self) -> None:
        if not len(self.free) == len(self.seeds) == PLANE_BYTES:
            raise ValueError("the fill's planes are not 512 x 256")

    @classmethod
    def starting(cls, dots: bytearray, x: int, y: int) -> "Fill":
        seed = 1 << y * WIDTH + WIDTH - 1 - x
        return cls(bytes(dots).translate(_INVERTED), seed.to_bytes(PLANE_BYTES))

    def advance(self) -> tuple[int, bool]:
        """Take a turn. Returns the dots that it reached, and whether there are more."""
        free, seeds = _rows(self.free), _rows(self.seeds)
        waiting = [row for row in range(HEIGHT) if seeds[row]]
        for step, row in enumerate(waiting):  # the list grows meanwhile
            if step == STEPS_IN_A_TURN:
                break
            reached = _spread(seeds[row] & free[row], free[row])
            free[row] ^= reached
            seeds[row] = 0
            for neighbour in (row - 1, row + 1):
                if touched := reached & free[neighbour]:
                    if not seeds[neighbour]:
                        waiting.append(neighbour)
                    seeds[neighbour] |= touched
        before = self.free
        self.free, self.seeds = _plane(free), _plane(seeds)
        return int.from_bytes(before) ^ int.from_bytes(self.free), any(seeds)


def _spread(seeds: int, free: int) -> int:
    """The runs of `free` that have a seed in them."""
    seeds |= ((free + seeds) ^ free) & free  # the carry runs to the left end of each
    distance = 1
    while (wider := seeds | free & seeds >> distance) != seeds:
        seeds = wider
        free &= free >> distance
        distance *= 2
    return seeds


def _rows(plane: bytes) -> list[int]:
    """One more than there are: an empty row serves as the edge, both as -1 and as HEIGHT."""
    starts = range(0, PLANE_BYTES + 1, ROW_BYTES)
    return [int.from_bytes(plane[start : start + ROW_BYTES]) for start in starts]


def _plane(rows: list[int]) -> bytes:
    return b"".join([row.to_bytes(ROW_BYTES) for row in rows[:HEIGHT]])
