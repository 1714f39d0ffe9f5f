from io import BytesIO

import pytest
from PIL import Image

from termhub.display.picture import bitmap_image, to_image, to_png
from termhub.terminals.screen import BLANK, BLINK, BOLD, DIM, REVERSE, UNDERLINE, Label
from tests.support.frames import bitmap_of, screen_of


def lit(screen):
    """The box around what is lit."""
    return to_image(screen).getchannel("G").point(lambda green: green > 100).getbbox()


def dark(*lines, **rest):
    return screen_of(*lines, cursor_visible=False, **rest)


@pytest.mark.parametrize(("rows", "columns"), [(24, 80), (27, 80), (25, 85), (1, 1), (100, 250)])
@pytest.mark.parametrize("bitmap", [None, bitmap_of([(0, 0)])])
def test_any_screen_is_four_by_three(rows, columns, bitmap):
    status = {"status_cells": "S" * columns, "status_attrs": bytes(columns)}
    png = to_png(screen_of("x", rows=rows, columns=columns, bitmap=bitmap, **status))
    image = Image.open(BytesIO(png))
    assert (image.format, image.width * 3) == ("PNG", image.height * 4)


def test_every_dot_is_two_by_three_pixels():
    left, _, _, bottom = lit(dark(bitmap=bitmap_of([(0, 0)])))
    for x, y in ((1, 1), (255, 100), (511, 255)):
        box = (left + 2 * x, bottom - 3 * y - 3, left + 2 * x + 2, bottom - 3 * y)
        assert lit(dark(bitmap=bitmap_of([(x, y)]))) == box


def test_a_label_stands_on_its_dot_and_the_crosshair_spans_the_plane():
    left, _, _, bottom = lit(dark(bitmap=bitmap_of([(100, 50)])))
    assert lit(dark(labels=(Label(100, 50, "█"),))) == (left, bottom - 30, left + 12, bottom)
    left, top, right, bottom = lit(dark(crosshair=(100, 50)))
    assert (right - left, bottom - top) == (1024, 768)


def test_each_look_the_cursor_and_the_status_line_show():
    screens = [dark("x", attrs={0: [attr]}) for attr in (0, DIM, REVERSE, BLINK, UNDERLINE, BOLD)]
    screens += [dark(), screen_of(), screen_of(cursor_style="underline")]
    screens += [dark(status_cells=text.ljust(80), status_attrs=bytes(80)) for text in "AB"]
    assert len({to_image(screen).tobytes() for screen in screens}) == len(screens)


def test_blanked_text_does_not_show():
    assert lit(dark("secret", attrs={0: [BLANK] * 6})) is None


@pytest.mark.parametrize("lines", [["─┼─"], ["│", "┼", "│"], ["██", "██"], ["⎺⎺⎺"]])
def test_lines_and_blocks_join_up(lines):
    screen = dark(*lines)
    image = to_image(screen).getchannel("G").point(lambda green: green > 100).crop(lit(screen))
    assert all(all(line) for line in image.getprojection())


def test_a_printed_bitmap_is_black_on_white():
    image = bitmap_image(bitmap_of([(0, 0), (4, 2)], 5, 3)).convert("L")
    assert image.size == (5, 3)
    assert image.tobytes() == bytes([255] * 4 + [0] + [255] * 5 + [0] + [255] * 4)
