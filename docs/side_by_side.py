"""Makes the README's picture of the terminals from the running demonstration hub.

termhub serve                        # in another window
python docs/side_by_side.py [OUT]
"""

import sys
from math import ceil
from pathlib import Path

from PIL import Image, ImageOps

import termhub
from termhub.demo.tour import SCREENS
from termhub.display.picture import to_image
from termhub.display.raster import draw_row, phosphor
from termhub.terminals.registry import find_model
from termhub.terminals.screen import Screen

PICTURE = Path(__file__).with_name("images") / "terminals.png"
ACROSS = 3
SCREEN = (736, 552)
CAPTION_CELL = (28, 64)
GAP = 12


def monitor(screen: Screen, title: str) -> Image.Image:
    """The screen, over its terminal's name and cursor, large enough for the dots to show."""
    width, height = SCREEN
    caption = Image.new("L", (width, CAPTION_CELL[1] + 2 * GAP))
    cells = f"{title} "
    draw_row(caption, screen, (22, GAP), CAPTION_CELL, cells, bytes(len(cells)), len(title))
    name = screen.appearance.phosphor
    caption.putpalette([part for level in range(256) for part in phosphor(name, level)])
    image = ImageOps.expand(
        to_image(screen).resize(SCREEN, Image.Resampling.LANCZOS), (0, 0, 0, caption.height)
    )
    image.paste(caption, (0, height))
    return image


def side_by_side(monitors: list[Image.Image]) -> Image.Image:
    width, height = (side + GAP for side in monitors[0].size)
    size = ACROSS * width + GAP, ceil(len(monitors) / ACROSS) * height + GAP
    picture = Image.new("RGB", size, "#33363d")
    for index, each in enumerate(monitors):
        row, column = divmod(index, ACROSS)
        picture.paste(each, (GAP + column * width, GAP + row * height))
    return picture


def main(out: str | Path = PICTURE) -> None:
    hub = termhub.connect()
    monitors = [monitor(hub.session(name).screen(), find_model(name).title) for name in SCREENS]
    side_by_side(monitors).quantize(96, dither=Image.Dither.NONE).save(out, optimize=True)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except termhub.TermhubError as error:
        sys.exit(str(error))
