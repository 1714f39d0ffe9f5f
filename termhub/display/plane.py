"""The graphics plane: where text stands on it, and its dots at another size."""

from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from termhub.terminals.screen import Bitmap, Screen

if TYPE_CHECKING:
    from PIL.Image import Image


class Plane(NamedTuple):
    """Sizes in dots. The text's cells start at the top left corner, and need not fill it."""

    width: int
    height: int
    cell_width: int
    cell_height: int

    @classmethod
    def of(cls, screen: Screen) -> "Plane":
        size = screen.bitmap[:2] if screen.bitmap else screen.plane_size
        width, height = size or (screen.columns, screen.rows)
        return cls(width, height, max(1, width // screen.columns), max(1, height // screen.rows))


def has_graphics(screen: Screen) -> bool:
    return bool(screen.bitmap or screen.labels or screen.crosshair)


def dots(bitmap: Bitmap) -> "Image":
    """The bitmap as a one-bit image, white where it is lit."""
    from PIL import Image

    # A bitmap's rows are not padded to whole bytes, as an image's are.
    strip = Image.frombytes("1", (bitmap.width * bitmap.height, 1), bitmap.bits)
    return Image.frombytes("1", bitmap[:2], strip.tobytes("raw", "L"), "raw", "1;8")


@lru_cache(maxsize=8)  # text and the crosshair change more often than the dots
def scaled_dots(bitmap: Bitmap, width: int, height: int) -> "Image":
    """A grey image that is 255 wherever any dot falls, so that thin lines survive shrinking.
    The image is shared: do not draw on it."""
    from PIL import Image

    means = dots(bitmap).convert("F").resize((width, height), Image.Resampling.BOX)
    return means.point(lambda mean: mean * (bitmap.width * bitmap.height)).convert("L")
