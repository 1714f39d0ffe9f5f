import pytest

from termhub.display.frame import Frame, Picture
from termhub.terminals.screen import REVERSE
from tests.support.frames import screen_of


def test_overlay_is_clipped_on_every_side():
    frame = Frame.blank(2, 4).overlay(0, -2, "abc").overlay(1, 2, "wxyz", REVERSE)
    assert frame.cells == ("c   ", "  wx")
    assert frame.attrs == (bytes(4), bytes([0, 0, REVERSE, REVERSE]))
    for row, column in ((-1, 0), (2, 0), (0, 4), (0, -9)):
        assert frame.overlay(row, column, "no") == frame


@pytest.mark.parametrize("odd", "\x1b\n\x7f\x9b漢😀\u0301\u200b\u202e\u2028\ud800\ue000\u1160")
def test_overlay_lets_through_only_what_takes_one_cell(odd):
    assert Frame.blank(1, 3).overlay(0, 0, f"é{odd}─").cells == ("é?─",)


def test_a_cursor_outside_is_hidden():
    frame = Frame.blank(2, 4)
    assert frame.with_cursor((1, 3)).cursor == (1, 3)
    assert frame.with_cursor((2, 0)).cursor is frame.with_cursor(None).cursor is None


def test_text_over_a_picture_drops_it():
    blank = Frame.blank(3, 4)
    frame = Frame(blank.cells, blank.attrs, None, Picture(screen_of(), 2, 4))
    assert frame.overlay(2, 0, "bar").picture == frame.picture
    assert frame.overlay(1, 0, "menu").picture is frame.without_picture().picture is None
