import re
import subprocess
from dataclasses import replace

import pytest
from PIL import Image

from termhub.display.ansi import AnsiPainter
from termhub.display.frame import Frame
from termhub.display.layout import Viewport
from tests.support.frames import Client, bitmap_of, screen_of
from tests.support.programs import require

DOTS = {(x, x * 7 % 256) for x in range(512)} | {(x, 0) for x in range(512)}
PLOT = screen_of(bitmap=bitmap_of(DOTS), cursor_visible=False)
SIXEL = re.compile(rb"\x1bP.*?\x1b\\")


def paint_text(painter, screen, rows=25, columns=80, bar="bar"):
    return painter.paint(Viewport().compose(screen, rows, columns, bar=bar, graphics="sixel"))


def paint(painter, screen, *size, **options):
    text, update = paint_text(painter, screen, *size, **options), painter.picture_update()
    return text + (painter.paint_picture(update, *update.encode()) if update else b"")


def decoded(data, directory):
    """The green of each pixel, which is 0 where the image is transparent."""
    image = SIXEL.search(data)[0]
    # libsixel has no transparency, so the image is put on a black ground, band by band.
    head, width, height, body = re.fullmatch(rb'(.*?"1;1;(\d+);(\d+))(.*)..', image).groups()
    bands = body.split(b"-")
    bands += [b""] * (-(-int(height) // 6) - len(bands))
    ground = b"#9;2;0;0;0#9!%s~$" % width
    (directory / "in").write_bytes(head + b"-".join(ground + band for band in bands) + b"\x1b\\")
    command = [require("sixel2png"), "-i", directory / "in", "-o", directory / "out.png"]
    subprocess.run(command, check=True)
    green = Image.open(directory / "out.png").convert("RGB").getchannel("G")
    return green.crop((0, 0, int(width), int(height)))


def test_libsixel_finds_every_dot(tmp_path):
    painter = AnsiPainter(True)
    painter.cell_size = (16, 8)
    image = decoded(paint(painter, PLOT, 17, 64), tmp_path)
    assert image.size == (512, 256)
    lit = {(i % 512, 255 - i // 512) for i, green in enumerate(image.tobytes()) if green > 128}
    assert lit == DOTS


def test_the_text_is_in_the_pixels(tmp_path):
    screen = screen_of("text", bitmap=bitmap_of([]), cursor_visible=False)
    _, _, right, bottom = (
        decoded(paint(AnsiPainter(True), screen), tmp_path).point(lambda g: g > 128).getbbox()
    )
    assert 3 * 6 < right <= 4 * 6
    assert 13 / 2 < bottom <= 13


def test_pixels_are_sent_only_when_they_change():
    painter = AnsiPainter(True)
    assert SIXEL.search(paint(painter, PLOT))
    assert paint(painter, PLOT) == b""
    assert not SIXEL.search(paint(painter, replace(PLOT, lamps=("HOLD",)), bar="HOLD"))
    assert SIXEL.search(paint(painter, replace(PLOT, crosshair=(1, 1))))
    painter.invalidate()
    assert SIXEL.search(paint(painter, replace(PLOT, crosshair=(1, 1))))


def test_the_changes_add_up_to_the_whole_picture(tmp_path):
    painter = AnsiPainter(True)
    shown = decoded(paint(painter, PLOT), tmp_path)
    for screen, max_size in [
        (screen_of("a", bitmap=PLOT.bitmap), 300),
        (screen_of("ab", bitmap=PLOT.bitmap), 300),
        (replace(PLOT, crosshair=(100, 100)), 1500),
        (replace(PLOT, crosshair=(511, 0)), 2500),
        (screen_of("other", bitmap=bitmap_of({(y, y) for y in range(256)})), 20_000),
    ]:
        data = paint(painter, screen)
        assert len(data) < max_size
        change = decoded(data, tmp_path)
        shown.paste(change, mask=change.point(lambda green: 255 * bool(green)))
        assert shown.tobytes() == decoded(paint(AnsiPainter(True), screen), tmp_path).tobytes()


@pytest.mark.parametrize(
    "meanwhile",
    [
        AnsiPainter.stop,
        lambda painter: paint_text(painter, PLOT, 20, 60),
        lambda painter: paint_text(painter, screen_of("no plot")),
        lambda painter: (painter.invalidate(), paint_text(painter, PLOT)),
    ],
)
def test_a_change_is_dropped_if_the_window_was_cleared_while_it_was_encoded(meanwhile):
    painter = AnsiPainter(True)
    painter.start()
    paint(painter, PLOT)
    paint_text(painter, replace(PLOT, crosshair=(1, 1)))
    update = painter.picture_update()
    meanwhile(painter)
    assert painter.paint_picture(update, *update.encode()) == b""


def test_the_window_is_cleared_when_the_picture_goes():
    painter, client = AnsiPainter(True), Client(25)
    frame = Viewport().compose(PLOT, 25, 80, bar="bar", graphics="sixel")
    # pyte does not know DECXCPR.
    client.feed(painter.paint(frame).replace(b"\x1b[?6n", b""))
    assert "".join(client.screen.display).strip() == "bar"
    client.feed(data := painter.paint(frame.without_picture()))
    assert b"\x1b[2J" in data
    assert client.frame() == Frame(frame.cells, frame.attrs, frame.cursor)
