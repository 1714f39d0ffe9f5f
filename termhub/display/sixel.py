"""Pixels as DEC sixel graphics: bands six pixels high, each gone over once for each colour."""

import re
from functools import lru_cache

from PIL import Image

from termhub.display.frame import Picture
from termhub.display.raster import NORMAL, draw_screen, phosphor

# The first is the background. So few colours keep the data short, and the text is still smooth.
LEVELS = (0, NORMAL // 3, 2 * NORMAL // 3, NORMAL, 255)

_NEAREST = bytes(
    min(range(len(LEVELS)), key=lambda colour: abs(LEVELS[colour] - level)) for level in range(256)
)
_CHARACTERS = bytes(0x3F + (pattern & 0x3F) for pattern in range(256))
_REPEATED = re.compile(rb"\?{4,}|([@-~])\1{3,}")


@lru_cache(maxsize=4)  # operators who share a session often have windows of one size
def picture_to_sixel(picture: Picture, cell_size: tuple[int, int]) -> str:
    height, width = cell_size
    return to_sixel(draw_screen(picture.screen, picture.columns * width, picture.rows * height))


def to_sixel(image: Image.Image) -> str:
    """A grey image in phosphor colours. It hides what is under it and touches nothing else."""
    width, height = image.size
    pixels = image.tobytes().translate(_NEAREST)
    palette = "".join(
        f"#{colour};2;" + ";".join(str(round(part * 100 / 255)) for part in phosphor(level))
        for colour, level in enumerate(LEVELS)
    )
    bands = b"-".join(
        _band(pixels[top * width : (top + 6) * width], width) for top in range(0, height, 6)
    )
    # Mode 1 leaves unpainted pixels alone; otherwise a last, short band would spill below.
    return f'\x1bP0;1q"1;1;{width};{height}{palette}{bands.decode()}\x1b\\'


def _band(pixels: bytes, width: int) -> bytes:
    rows = len(pixels) // width
    passes = [b"#0!%d%c" % (width, _CHARACTERS[(1 << rows) - 1])]
    for colour in range(1, len(LEVELS)):
        if colour in pixels:
            # A row is one long integer, a byte for each pixel, so that all columns go at once.
            lit = pixels.translate(bytes(colour) + b"\1" + bytes(255 - colour))
            patterns = sum(
                int.from_bytes(lit[row * width : (row + 1) * width]) << row for row in range(rows)
            )
            data = patterns.to_bytes(width).translate(_CHARACTERS).rstrip(b"?")
            passes.append(b"#%d" % colour + _REPEATED.sub(_repeat, data))
    return b"$".join(passes)


def _repeat(run: re.Match[bytes]) -> bytes:
    return b"!%d%c" % (len(run[0]), run[0][0])
