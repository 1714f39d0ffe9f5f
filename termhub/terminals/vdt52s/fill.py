"""Finds the inside of a contour (Section VII), a row at a time, each row one big integer.

An ordinary contour takes one turn. A maze can take tens of thousands of steps, so the search
stops after a number of them, in a state that can be stored, and goes on at the next turn.
"""

from itertools import islice

import msgspec

from termhub.terminals.vdt52s.picture import PLANE_BYTES, ROW_BYTES, WIDTH

STEPS_IN_A_TURN = 1500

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
        heights, free, seeds = self._bands()
        waiting = [band for band, dots in enumerate(seeds) if dots]
        for band in islice(waiting, STEPS_IN_A_TURN):  # the list grows meanwhile
            reached = _spread(seeds[band] & free[band], free[band])
            free[band] ^= reached
            seeds[band] = 0
            for neighbour in (band - 1, band + 1):
                if touched := reached & free[neighbour]:
                    if not seeds[neighbour]:
                        waiting.append(neighbour)
                    seeds[neighbour] |= touched
        before = self.free
        self.free, self.seeds = _plane(free, heights), _plane(seeds, heights)
        return int.from_bytes(before) ^ int.from_bytes(self.free), len(waiting) > STEPS_IN_A_TURN

    def _bands(self) -> tuple[list[int], list[int], list[int]]:
        """Like rows fill alike, so each run of them is one band: its height, free dots and seeds.
        The first and last bands have no free dots, and stand for the screen's edges."""
        heights, free, seeds = [0], [0], [0]
        for start in range(0, PLANE_BYTES, ROW_BYTES):
            row = int.from_bytes(self.free[start : start + ROW_BYTES])
            if row != free[-1]:
                heights.append(0)
                free.append(row)
                seeds.append(0)
            heights[-1] += 1
            seeds[-1] |= int.from_bytes(self.seeds[start : start + ROW_BYTES]) & row
        return [*heights, 0], [*free, 0], [*seeds, 0]


def _spread(seeds: int, free: int) -> int:
    """The runs of `free` that have a seed in them."""
    seeds |= ((free + seeds) ^ free) & free  # the carry runs to the left end of each
    distance = 1
    while (wider := seeds | free & seeds >> distance) != seeds:
        seeds = wider
        free &= free >> distance
        distance *= 2
    return seeds


def _plane(bands: list[int], heights: list[int]) -> bytes:
    pairs = zip(bands, heights, strict=True)
    return b"".join([band.to_bytes(ROW_BYTES) * height for band, height in pairs])
