"""A screen as a photograph of the CRT would show it, and a bitmap as a printer would."""

from io import BytesIO
from math import ceil

from PIL import Image, ImageChops

from termhub.display.plane import Plane, dots, has_graphics
from termhub.display.raster import cell_size, draw_row, draw_screen, phosphor
from termhub.terminals.screen import Bitmap, Screen

__all__ = ["bitmap_image", "to_image", "to_png"]

_WIDTH, _HEIGHT = 1024, 768  # the lit area, roughly: cells and dots take whole pixels
_SMALLEST_CELL = (6, 12)
_MARGIN = 32


def to_image(screen: Screen) -> Image.Image:
    """An RGB image in the proportions 4:3. Each dot of a bitmap is a whole number of pixels."""
    return _photograph(screen).convert("RGB")


def to_png(screen: Screen) -> bytes:
    file = BytesIO()
    _photograph(screen).save(file, "PNG")
    return file.getvalue()


def bitmap_image(bitmap: Bitmap) -> Image.Image:
    """Black on white, a pixel for each dot. Print it at 4:3 to have the CRT's proportions."""
    return ImageChops.invert(dots(bitmap))


def _photograph(screen: Screen) -> Image.Image:
    width, height = _lit_size(screen)
    cell = cell_size(screen, width, height)
    status_top = screen.rows * cell[1]
    used = max(height, ceil(status_top + cell[1])) if screen.status_cells else height
    unit = ceil(max((width + 2 * _MARGIN) / 4, (used + 1.5 * _MARGIN) / 3))
    image = Image.new("L", (4 * unit, 3 * unit))
    left, top = (image.width - width) // 2, (image.height - used) // 2
    image.paste(draw_screen(screen, width, height), (left, top))
    in_status = screen.cursor_visible and screen.cursor[0] >= screen.rows
    draw_row(
        image,
        screen,
        (left, top + status_top),
        cell,
        screen.status_cells,
        screen.status_attrs.ljust(len(screen.status_cells), b"\0"),
        screen.cursor[1] if in_status else None,
    )
    name = screen.appearance.phosphor
    image.putpalette([part for brightness in range(256) for part in phosphor(name, brightness)])
    return image


def _lit_size(screen: Screen) -> tuple[int, int]:
    if has_graphics(screen):
        plane = Plane.of(screen)
        return (
            plane.width * max(1, round(_WIDTH / plane.width)),
            plane.height * max(1, round(_HEIGHT / plane.height)),
        )
    rows = screen.rows + bool(screen.status_cells)
    return (
        screen.columns * max(_SMALLEST_CELL[0], round(_WIDTH / screen.columns)),
        screen.rows * max(_SMALLEST_CELL[1], round(_HEIGHT / rows)),
    )
