"""Draws a screen as the beam's brightness, at any size. `phosphor` gives that its colour."""

from functools import lru_cache
from math import ceil

from PIL import Image, ImageChops

from termhub.display.font import glyph, stroke
from termhub.display.frame import VISIBLE
from termhub.display.plane import Plane, has_graphics, scaled_dots
from termhub.terminals.screen import BLANK, BLINK, DIM, REVERSE, UNDERLINE, Screen

NORMAL = 216
_DIM = 120
_BLINK = 255  # a still picture cannot blink, so such text glows
_DARK, _GREEN, _WHITE = (5, 14, 8), (80, 250, 123), (225, 255, 230)


def phosphor(brightness: int) -> tuple[int, ...]:
    """Red, green and blue."""
    low, high, part = _DARK, _GREEN, brightness / NORMAL
    if brightness > NORMAL:
        low, high, part = _GREEN, _WHITE, (brightness - NORMAL) / (255 - NORMAL)
    return tuple(round(a + (b - a) * part) for a, b in zip(low, high, strict=True))


def cell_size(screen: Screen, width: int, height: int) -> tuple[float, float]:
    """A character's width and height, where the screen is drawn at this size."""
    if not has_graphics(screen):
        return width / screen.columns, height / screen.rows
    plane = Plane.of(screen)
    return plane.cell_width * width / plane.width, plane.cell_height * height / plane.height


def draw_screen(screen: Screen, width: int, height: int) -> Image.Image:
    """Everything but the status line, as a grey image."""
    image = Image.new("L", (width, height))
    cell = cell_size(screen, width, height)
    for row, (cells, attrs) in enumerate(zip(screen.cells, screen.attrs, strict=True)):
        cursor = screen.cursor[1] if screen.cursor_visible and screen.cursor[0] == row else None
        draw_row(image, (0, row * cell[1]), cell, cells, attrs, cursor)
    if has_graphics(screen):
        image = _with_graphics(image, screen, cell)
    return image


def draw_row(
    image: Image.Image,
    corner: tuple[float, float],
    cell: tuple[float, float],
    cells: str,
    attrs: bytes,
    cursor: int | None = None,
) -> None:
    """Add a row of text, from its top left corner, to what the image has."""
    size = ceil(cell[0]), ceil(cell[1])
    for column, (character, attr) in enumerate(zip(cells, attrs, strict=False)):
        if column == cursor:
            attr ^= REVERSE
        if attr & BLANK:
            character = " "
        if character != " " or attr & (REVERSE | UNDERLINE):
            place = int(corner[0] + column * cell[0]), int(corner[1])
            level = _DIM if attr & DIM else NORMAL
            if attr & BLINK:
                level += _BLINK - NORMAL
            image.paste(level, place, _tile(character, attr & VISIBLE, *size))


@lru_cache(maxsize=4096)
def _tile(character: str, attr: int, width: int, height: int) -> Image.Image:
    tile = glyph(character, width, height).copy()
    if attr & UNDERLINE:
        thick = stroke(height)
        tile.paste(255, (0, height - 2 * thick, width, height - thick))
    return ImageChops.invert(tile) if attr & REVERSE else tile


def _with_graphics(image: Image.Image, screen: Screen, cell: tuple[float, float]) -> Image.Image:
    plane, (width, height) = Plane.of(screen), image.size
    across, down = width / plane.width, height / plane.height
    for x, y, text in screen.labels:
        # A label at the edge is moved in, not cut.
        left = max(0, min(x * across, width - len(text.rstrip(" ")) * cell[0]))
        top = max(0, min((plane.height - y) * down, height) - cell[1])
        draw_row(image, (left, top), cell, text, bytes(len(text)))
    if screen.bitmap:
        dots = Image.new("L", (width, height))
        dots.paste(NORMAL, mask=scaled_dots(screen.bitmap, width, height))
        image = ImageChops.difference(image, dots)  # so that text on a filled area can be read
    if screen.crosshair:
        x, y = screen.crosshair
        left, top = int(x * across), int((plane.height - 1 - y) * down)
        image.paste(_BLINK, (left, 0, left + max(1, int(across)), height))
        image.paste(_BLINK, (0, top, width, top + max(1, int(down))))
    return image
