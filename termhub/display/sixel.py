"""Pixels as DEC sixel graphics: bands six pixels high, with one pass for each colour.

A change is sent as an image that is transparent wherever nothing changed. Like the whole picture it
starts at the top left corner, so it lands in the right place even if the client's cells are not the
size that the hub assumes.
"""

import re
from functools import lru_cache

from termhub.display.frame import Picture
from termhub.display.raster import NORMAL, draw_screen, phosphor
from termhub.terminals.appearance import Phosphor

# The first is the background. So few colours keep the data short, and the text is still smooth.
LEVELS = (0, NORMAL // 3, 2 * NORMAL // 3, NORMAL, 255)

_NEAREST = bytes(
    min(range(len(LEVELS)), key=lambda colour: abs(LEVELS[colour] - level)) for level in range(256)
)
_ZERO_TO_TRANSPARENT = b"\xff" + bytes(255)
_CHARACTERS = bytes(0x3F + (pattern & 0x3F) for pattern in range(256))
_REPEATED = re.compile(rb"\?{4,}|([@-~])\1{3,}")


@lru_cache(maxsize=4)  # operators who share a session often have windows of one size
def encode_picture(
    picture: Picture, cell_size: tuple[int, int], shown: bytes | None
) -> tuple[bytes, str]:
    """The picture's pixels, as a colour number each, and the image that turns `shown` into them."""
    width, height = picture.columns * cell_size[1], picture.rows * cell_size[0]
    pixels = draw_screen(picture.screen, width, height).tobytes().translate(_NEAREST)
    if pixels == shown:
        return pixels, ""
    spans = (slice(top * width, (top + 6) * width) for top in range(0, height, 6))
    bands = b"-".join(_band(pixels[span], shown and shown[span], width) for span in spans)
    palette = _palette(picture.screen.appearance.phosphor)
    # Mode 1 leaves unpainted pixels as they are.
    return pixels, f'\x1bP0;1q"1;1;{width};{height}{palette}{bands.rstrip(b"-").decode()}\x1b\\'


def _palette(name: Phosphor) -> str:
    return "".join(
        f"#{colour};2;" + ";".join(str(round(part * 100 / 255)) for part in phosphor(name, level))
        for colour, level in enumerate(LEVELS)
    )


def _band(pixels: bytes, shown: bytes | None, width: int) -> bytes:
    if pixels == shown:
        return b""
    rows, passes = len(pixels) // width, []
    if shown is None:  # the background goes under the whole band, which is shorter than around
        shown = bytes(len(pixels))
        passes.append(b"#0!%d%c" % (width, _CHARACTERS[(1 << rows) - 1]))
    new = int.from_bytes(pixels)
    unchanged = (new ^ int.from_bytes(shown)).to_bytes(len(pixels)).translate(_ZERO_TO_TRANSPARENT)
    pixels = (new | int.from_bytes(unchanged)).to_bytes(len(pixels))
    for colour in range(len(LEVELS)):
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
