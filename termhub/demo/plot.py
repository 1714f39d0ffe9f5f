"""A host program that plots on a VDT 52S: `python -m termhub.demo.plot [--once]`.

It draws a damped oscillation, then marks each point that the operator picks with the crosshair.
"""

import argparse
import contextlib
import math
import os
import re
import select
import sys
import termios
import tty
from collections.abc import Iterable

Dot = tuple[int, int]

VECTOR, MARKER, BLOCK, PAINT, ALPHA = "\x1d", "\x1c", "\x1e", "\x10", "\x1f"
PAGE, GIN, OR, PATTERN = "\x1b\x0c", "\x1b\x1a", "\x1b\x12", "\x1b\x14"
DOT_FOR_DOT, POWER_ON_SCALE = "\x1bs@@", "\x1bs`^"
STAR, DIAMOND = 3, 9
DASHED, DOTTED = 0xF0F0, 0x8888

# Sixteen rows of sixteen dots.
RISING = [0x0101 << n % 8 for n in range(16)]
FALLING = RISING[::-1]
CROSSED = [a | b for a, b in zip(RISING, FALLING, strict=True)]
STIPPLED = [0x8888, 0, 0x2222, 0] * 4
RULED = [0xFFFF, 0, 0, 0] * 4

LEFT, RIGHT, BOTTOM, TOP = 42, 342, 62, 222  # the curve's frame
BARS_LEFT, BARS_RIGHT = 388, 498
SECONDS, PERIOD, DECAY = 10, 4, 5
SWINGS = range(0, SECONDS, PERIOD // 2)

HELP = "Arrows (Shift: 8, Ctrl: 64) or the mouse aim. SPACE marks, C clears, Q quits."
REPORT = re.compile(rb"(.)([ -?]{4})\r", re.DOTALL)


def addresses(dots: Iterable[Dot]) -> str:
    return "".join(
        f"{0x20 | y >> 5:c}{0x60 | y & 31:c}{0x20 | x >> 5:c}{0x40 | x & 31:c}" for x, y in dots
    )


def line(*dots: Dot) -> str:
    return VECTOR + addresses(dots)


def frame(left: int, bottom: int, right: int, top: int) -> str:
    return line((left, bottom), (right, bottom), (right, top), (left, top), (left, bottom))


def broken(pattern: int, drawing: str) -> str:
    return VECTOR + "\x1bp" + _nibbles(pattern, (4, 0, 12, 8)) + PATTERN + drawing + OR


def filled(pattern: list[int], mode: str, *dots: Dot) -> str:
    rows = "".join(_nibbles(row, (12, 8, 4, 0)) for row in pattern)
    return mode + "\x1bq" + rows + PATTERN + addresses(dots) + OR


def markers(shape: int, *dots: Dot) -> str:
    return f"{MARKER}\x1bm{0x40 + shape:c}{addresses(dots)}"


def label(x: int, y: int, text: str, align: float = 0.5) -> str:
    """Text level with a dot: it starts there with `align` 0, and ends there with 1."""
    return line((x - round(6 * len(text) * align), y - 5)) + ALPHA + text


def message(row: int, text: str) -> str:
    return f"\r\x1bY{0x20 + row:c} \x1bK{text}"


def _nibbles(word: int, shifts: Iterable[int]) -> str:
    return "".join(chr(0x40 | word >> shift & 15) for shift in shifts)


def envelope(time: float) -> float:
    return math.exp(-time / DECAY)


def swing(time: float) -> float:
    return envelope(time) * math.cos(2 * math.pi * time / PERIOD)


def place(time: float, volts: float) -> Dot:
    x = LEFT + (RIGHT - LEFT) * time / SECONDS
    return round(x), round(BOTTOM + (TOP - BOTTOM) * (volts + 1) / 2)


def curve_chart() -> Iterable[str]:
    times = [SECONDS * step / 150 for step in range(151)]
    yield frame(LEFT, BOTTOM, RIGHT, TOP) + line(place(0, 0), place(SECONDS, 0))
    yield line(*(place(time, swing(time)) for time in times))
    # PAINT stops at any lit dot, so the lobes are filled before anything crosses them.
    for time in (0.3, *SWINGS[1:], SECONDS - 0.3):
        yield filled(RISING if swing(time) > 0 else STIPPLED, PAINT, place(time, swing(time) / 2))
    for sign in (1, -1):
        yield broken(DASHED, line(*(place(time, sign * envelope(time)) for time in times[::5])))
    yield markers(DIAMOND, *(place(time, swing(time)) for time in SWINGS[1:]))
    for time in range(0, SECONDS + 1, 2):
        x, y = place(time, -1)
        yield line((x, y), (x, y - 3)) + label(x, y - 10, str(time))
    for volts in (-1, -0.5, 0, 0.5, 1):
        x, y = place(0, volts)
        yield line((x, y), (x - 4, y)) + label(x - 7, y, f"{volts:.1f}", 1)
    yield label(LEFT, TOP + 9, "volts against seconds", 0)
    yield markers(DIAMOND, (268, 208)) + label(284, 208, "peak", 0)
    yield broken(DASHED, line((258, 196), (278, 196))) + label(284, 196, "envelope", 0)


def bar_chart() -> Iterable[str]:
    yield line((BARS_LEFT, TOP), (BARS_LEFT, BOTTOM), (BARS_RIGHT, BOTTOM))
    patterns = (CROSSED, RISING, STIPPLED, FALLING, RULED)
    for number, (time, pattern) in enumerate(zip(SWINGS, patterns, strict=True)):
        left = BARS_LEFT + 6 + 21 * number
        top = round(BOTTOM + (TOP - BOTTOM) * envelope(time))
        yield frame(left, BOTTOM, left + 15, top)
        yield filled(pattern, BLOCK, (left, BOTTOM), (left + 15, top))
        yield label(left + 8, BOTTOM - 10, str(time))
    for percent in (0, 50, 100):
        y = BOTTOM + (TOP - BOTTOM) * percent // 100
        yield line((BARS_LEFT, y), (BARS_LEFT - 4, y)) + label(BARS_LEFT - 7, y, str(percent), 1)
    middle = (BOTTOM + TOP) // 2
    yield broken(DOTTED, line((BARS_LEFT + 44, middle), (BARS_RIGHT, middle)))
    yield label(BARS_LEFT, TOP + 9, "% of first peak", 0)


def picture() -> str:
    title = "\x1bY " + chr(0x20 + 31) + "\x1bN  A DAMPED OSCILLATION  \x1bO"
    return "".join([PAGE, title, VECTOR, DOT_FOR_DOT, OR, *curve_chart(), *bar_chart()])


def mark(x: int, y: int) -> str:
    text = f"Marked dot {x}, {y}"
    if LEFT <= x <= RIGHT and BOTTOM <= y <= TOP:
        time = SECONDS * (x - LEFT) / (RIGHT - LEFT)
        volts = 2 * (y - BOTTOM) / (TOP - BOTTOM) - 1
        text += f": {time:.2f} s, {volts:+.2f} V"
    return markers(STAR, (x, y)) + message(23, text)


def write(text: str) -> None:
    sys.stdout.buffer.write(text.encode("ascii"))
    sys.stdout.buffer.flush()


def next_key() -> tuple[bytes, Dot | None]:
    """A key and where the crosshair was. A key comes alone once PAGE has ended GIN mode."""
    data = os.read(0, 1)
    while data and not (report := REPORT.search(data)):
        if not select.select([0], [], [], 0.5)[0] or not (more := os.read(0, 1)):
            return data[-1:], None
        data = data[-5:] + more
    if not data or not report:
        return b"q", None
    high_x, low_x, high_y, low_y = (code & 31 for code in report[2])
    return report[1], (high_x << 5 | low_x, high_y << 5 | low_y)


def converse() -> None:
    fresh = picture() + message(22, HELP)
    write(fresh + GIN)
    while True:
        key, dot = next_key()
        if key in b"qQ\x03\x04":
            return
        write((fresh if dot is None or key in b"cC" else mark(*dot)) + GIN)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m termhub.demo.plot", description=__doc__)
    parser.add_argument("--once", action="store_true", help="only write the picture's bytes")
    once = parser.parse_args().once
    ending = "\r" + VECTOR + POWER_ON_SCALE + message(23, "")
    if once:
        write(picture() + ending)
        return
    if not os.isatty(0):
        parser.error("standard input is not a terminal; --once only writes the picture")
    settings = termios.tcgetattr(0)
    tty.setraw(0)
    with contextlib.suppress(OSError, termios.error):  # the line may have hung up
        try:
            converse()
        finally:
            write(ending)
            termios.tcsetattr(0, termios.TCSADRAIN, settings)


if __name__ == "__main__":
    main()
