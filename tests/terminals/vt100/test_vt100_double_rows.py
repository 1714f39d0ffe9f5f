"""Double-width and double-height rows, as each kind of operator sees them."""

from PIL import ImageChops

from termhub import create_terminal
from termhub.display.data import from_json, to_json
from termhub.display.layout import Viewport
from termhub.display.raster import draw_screen


def screen_after(data):
    terminal = create_terminal("vt100")
    terminal.receive(data)
    return terminal.snapshot()


def test_a_text_window_spaces_the_characters_out():
    screen = screen_after(b"\x1b#6a\x1b[7mb\x1b[m\x1b(0lqk")
    frame = Viewport().compose(screen, 24, 80)
    assert (screen.lines[0], frame.cells[0].rstrip()) == ("ab┌─┐", "a b ┌───┐")
    assert [bool(attr) for attr in frame.attrs[0][:5]] == [False, False, True, True, False]
    assert frame.cursor == (0, 10)


def test_json_keeps_the_sizes():
    screen = screen_after(b"\x1b#3\n\x1b#4\n\n\x1b#6")
    assert to_json(screen)["line_sizes"] == [[0, "top"], [1, "bottom"], [3, "wide"]]
    assert from_json(to_json(screen)) == screen


def test_a_picture_has_the_single_row_magnified():
    def picture(data, box):
        return draw_screen(screen_after(b"\x1b[?25l" + data), 800, 240).crop(box)

    single = picture(b"Big", (0, 0, 30, 10))
    for data, height in [(b"\x1b#6Big", 10), (b"\x1b#3Big\r\n\x1b#4Big", 20)]:
        double = picture(data, (0, 0, 60, height))
        assert double.getbbox()
        assert not ImageChops.difference(double, single.resize((60, height), 0)).getbbox()
