import re
import subprocess
from dataclasses import replace

from PIL import Image

from termhub.display.ansi import AnsiPainter
from termhub.display.layout import Viewport
from tests.support.frames import Client, bitmap_of, screen_of
from tests.support.programs import require

DOTS = {(x, x * 7 % 256) for x in range(512)} | {(x, 0) for x in range(512)}
PLOT = screen_of(bitmap=bitmap_of(DOTS), cursor_visible=False)
SIXEL = re.compile(rb"\x1bP.*?\x1b\\")


def paint(painter, screen, rows=25, columns=80, bar="bar"):
    return painter.paint(Viewport().compose(screen, rows, columns, bar=bar, graphics="sixel"))


def decoded(data, directory):
    (directory / "in").write_bytes(SIXEL.search(data)[0])
    command = [require("sixel2png"), "-i", directory / "in", "-o", directory / "out.png"]
    subprocess.run(command, check=True)
    return Image.open(directory / "out.png").convert("RGB").getchannel("G")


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


def test_the_window_is_cleared_when_the_picture_goes():
    painter, client = AnsiPainter(True), Client(25)
    frame = Viewport().compose(PLOT, 25, 80, bar="bar", graphics="sixel")
    # pyte knows neither sixel nor DECXCPR.
    client.feed(SIXEL.sub(b"", painter.paint(frame)).replace(b"\x1b[?6n", b""))
    assert "".join(client.screen.display).strip() == "bar"
    client.feed(data := painter.paint(frame.without_picture()))
    assert b"\x1b[2J" in data
    assert client.frame() == frame.without_picture()
