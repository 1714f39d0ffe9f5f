"""Vectors, markers and pattern fills above ordinary text, and a softkey."""

import math
from collections.abc import Iterable

from termhub.demo import plot
from termhub.demo.tour.text import guide, scroll_away

CLEAR, REVERSE, NORMAL = "\x1bE", "\x1bN", "\x1bO"
DEFINE_F1 = "\x1b_`Edate\r"  # E is a count of five
BOTTOM, TOP = 154, 250  # of the picture, in dots

# Strokes through the points of a grid, 4 across and 6 up: each pair of digits is x and y.
STROKES = {
    "V": "06 20 46",
    "D": "00 06 36 45 41 30 00",
    "T": "06 46 26 20",
    "5": "46 06 04 34 43 41 30 10 01",
    "2": "05 16 36 45 44 01 00 40",
    "S": "45 36 16 05 04 13 33 42 41 30 10 01",
}
ABOUT = (
    "The VDT 52S came from ICE Felix in Bucharest. It was an editing terminal with",
    "32 softkeys, and a bitmap of 512 x 256 dots that took Tektronix plots.",
)
TRIES = (
    "Press {F1} for the date: the host has stored that command under it.",
    "{SHIFT+PRINT} prints this screen as a picture, to the hub's spool.",
    "Open the session {plot}, and pick points off a curve with the crosshair.",
)


def _title() -> Iterable[str]:
    for left, letter in zip((6, 42, 78, 128, 164, 200), STROKES, strict=True):
        points = [(int(x), int(y)) for x, y in map(tuple, STROKES[letter].split())]
        for shift in (0, 2):
            yield plot.line(*((left + 7 * x + shift, TOP - 46 + 7 * y - shift) for x, y in points))


def _bars() -> Iterable[str]:
    for index, pattern in enumerate((plot.RISING, plot.STIPPLED, plot.CROSSED, plot.RULED)):
        left = 6 + 58 * index
        yield plot.frame(left, BOTTOM, left + 50, BOTTOM + 20)
        yield plot.filled(pattern, plot.BLOCK, (left, BOTTOM), (left + 50, BOTTOM + 20))
    for shape in range(1, 11):
        yield plot.markers(shape, (23 * shape - 9, BOTTOM + 34))


def _surface() -> Iterable[str]:
    """A ripple, seen from above and in front."""
    for depth in range(-5, 6):
        dots = []
        for across in range(-12, 13):
            radius = math.hypot(across / 1.6, depth * 1.3)
            height = 52 * math.sin(radius) / radius if radius else 52
            dots.append((362 + 7 * across + 5 * depth, round(BOTTOM + 34 + 6 * depth + height)))
        yield plot.line(*dots)


def screen() -> str:
    start = plot.VECTOR + plot.DOT_FOR_DOT + plot.OR
    picture = "".join([start, *_title(), *_bars(), *_surface(), plot.POWER_ON_SCALE])
    words = plot.message(11, guide(ABOUT, TRIES, REVERSE, NORMAL))
    return scroll_away() + CLEAR + DEFINE_F1 + picture + words
