"""Draws a screen as the beam's brightness, at any size. `phosphor` gives that its colour."""

from functools import lru_cache
from math import ceil

from PIL import Image, ImageChops, ImageColor

from termhub.display.frame import VISIBLE
from termhub.display.plane import Plane, has_graphics, scaled_dots
from termhub.terminals.appearance import Phosphor
from termhub.terminals.font import Font, font_for
from termhub.terminals.screen import BLANK, BLINK, BOLD, DIM, REVERSE, UNDERLINE, Screen

NORMAL = 216
_DIM = 120
_BRIGHT = 255  # a still picture cannot blink, so such text is as bright as bold text
_UNDERLINE_CURSOR = 0x80  # with a cell's attributes
# Unlit, and at normal brightness. The browser has the same in screen.css.
COLOURS: dict[Phosphor, tuple[str, str]] = {
    "green": ("#070e04", "#7dfa50"),
    "P31": ("#040e0a", "#3cf596"),
    "amber": ("#120b03", "#ffb63d"),
    "white": ("#0c0c0b", "#e6e4dc"),
    "P4": ("#080b12", "#bcd7ff"),
}
# A pixel that a dot only partly covers would look too dark at its share of the brightness.
_GAMMA = [round(255 * (level / 255) ** 0.7) for level in range(256)]


def phosphor(name: Phosphor, brightness: int) -> tuple[int, ...]:
    """Red, green and blue. Above normal brightness, a phosphor turns pale."""
    low, high = map(ImageColor.getrgb, COLOURS[name])
    part = brightness / NORMAL
    if brightness > NORMAL:
        low, high, part = high, (255, 255, 255), 0.8 * (brightness - NORMAL) / (255 - NORMAL)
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
    sizes = dict(screen.line_sizes)
    for row, (cells, attrs) in enumerate(zip(screen.cells, screen.attrs, strict=True)):
        cursor = screen.cursor[1] if screen.cursor_visible and screen.cursor[0] == row else None
        if size := sizes.get(row):
            strip = Image.new("L", (width, ceil(cell[1])))
            double = (2 * cell[0], cell[1] if size == "wide" else 2 * cell[1])
            corner = (0, -cell[1] if size == "bottom" else 0)
            draw_row(strip, screen, corner, double, cells, attrs, cursor)
            image.paste(strip, (0, int(row * cell[1])))
        else:
            draw_row(image, screen, (0, row * cell[1]), cell, cells, attrs, cursor)
    if has_graphics(screen):
        image = _with_graphics(image, screen, cell)
    return image


def draw_row(
    image: Image.Image,
    screen: Screen,
    corner: tuple[float, float],
    cell: tuple[float, float],
    cells: str,
    attrs: bytes,
    cursor: int | None = None,
) -> None:
    """Add a row of text, from its top left corner, in the screen's characters and cursor."""
    font, size = font_for(screen.appearance.matrix), (ceil(cell[0]), ceil(cell[1]))
    for column, (character, attr) in enumerate(zip(cells, attrs, strict=False)):
        if attr & BLANK:
            character = " "
        attr &= VISIBLE
        if column == cursor:
            attr ^= REVERSE if screen.cursor_style.endswith("block") else _UNDERLINE_CURSOR
        if character != " " or attr & (REVERSE | UNDERLINE | _UNDERLINE_CURSOR):
            place = int(corner[0] + column * cell[0]), int(corner[1])
            level = _DIM if attr & DIM else NORMAL
            if attr & (BLINK | BOLD):
                level += _BRIGHT - NORMAL
            image.paste(level, place, draw_cell(font, character, attr, *size))


@lru_cache(maxsize=4096)
def draw_cell(font: Font, character: str, attr: int, width: int, height: int) -> Image.Image:
    """White on black. The image is shared: do not draw on it."""
    lines, full = font.scan_lines(character), (1 << font.width) - 1
    if attr & BOLD:
        lines = [line | line >> 1 for line in lines]
    if attr & UNDERLINE:
        lines[-1] = full
    if attr & REVERSE:
        lines = [line ^ full for line in lines]
    if attr & _UNDERLINE_CURSOR:
        lines[-1] ^= full
    levels = bytes(255 * (line >> x & 1) for line in lines for x in reversed(range(font.width)))
    tile = Image.frombytes("L", (font.width, font.height), levels)
    # By way of a size that both divide, so that each pixel gets its exact share of the dots.
    tile = tile.resize((font.width * width, font.height * height), Image.Resampling.NEAREST)
    return tile.reduce((font.width, font.height)).point(_GAMMA)


def _with_graphics(image: Image.Image, screen: Screen, cell: tuple[float, float]) -> Image.Image:
    plane, (width, height) = Plane.of(screen), image.size
    across, down = width / plane.width, height / plane.height
    for x, y, text in screen.labels:
        # A label at the edge is moved in, not cut.
        left = max(0, min(x * across, width - len(text.rstrip(" ")) * cell[0]))
        top = max(0, min((plane.height - y) * down, height) - cell[1])
        draw_row(image, screen, (left, top), cell, text, bytes(len(text)))
    if screen.bitmap:
        dots = Image.new("L", (width, height))
        dots.paste(NORMAL, mask=scaled_dots(screen.bitmap, width, height))
        image = ImageChops.difference(image, dots)  # so that text on a filled area can be read
    if screen.crosshair:
        x, y = screen.crosshair
        left, top = int(x * across), int((plane.height - 1 - y) * down)
        image.paste(_BRIGHT, (left, 0, left + max(1, int(across)), height))
        image.paste(_BRIGHT, (0, top, width, top + max(1, int(down))))
    return image
