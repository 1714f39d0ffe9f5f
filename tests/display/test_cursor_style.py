"""The cursor's shape and blink on an operator's terminal. The numbers are DECSCUSR's."""

import re
import subprocess

import pytest

from termhub.display.ansi import AnsiPainter
from termhub.display.keyboard import CursorStyleReport, KeyDecoder, Press, Text
from termhub.display.layout import Viewport
from termhub.display.terminfo import TerminfoPainter, load_entry
from tests.support.frames import screen_of
from tests.support.programs import require


def frame(style):
    return Viewport().compose(screen_of("text", cursor_style=style), 24, 80)


def styles(data):
    return [int(number) for number in re.findall(rb"\x1b\[(\d) q", data)]


@pytest.fixture(params=["ansi", "terminfo"])
def painter(request):
    if request.param == "ansi":
        return AnsiPainter()
    return TerminfoPainter(load_entry("xterm"), 9600)


def test_the_style_is_sent_when_it_changes_and_with_a_repaint(painter):
    numbers = {"blinking block": 1, "block": 2, "blinking underline": 3, "underline": 4}
    for style, number in numbers.items():
        assert styles(painter.paint(frame(style))) == [number]
        assert styles(painter.paint(frame(style).overlay(3, 0, "a notice"))) == []
    painter.invalidate()
    assert styles(painter.paint(frame("underline"))) == [4]


def test_the_operators_own_style_is_put_back_only_if_it_was_changed():
    painter = AnsiPainter()
    assert styles(painter.start() + painter.stop()) == []
    assert styles(painter.start() + painter.paint(frame("underline")) + painter.stop()) == [4, 0]


@pytest.mark.parametrize(
    ("answer", "events"),
    [(b"\x1bP1$r4 q\x1b\\", [CursorStyleReport(4)]), (b"\x1bP0$r\x1b\\", [])],
)
def test_xterms_answers_type_nothing_however_they_are_cut(answer, events):
    for cut in range(len(answer)):
        decoder = KeyDecoder()
        assert decoder.feed(answer[:cut]) + decoder.feed(answer[cut:]) + decoder.flush() == events


def test_alt_with_a_capital_p_is_still_a_key():
    decoder = KeyDecoder()
    assert decoder.feed(b"\x1bP1") + decoder.flush() == [Press("Alt+P"), Text("1")]


def test_a_console_gets_what_tput_gives():
    painter = TerminfoPainter(load_entry("xterm"), 9600)
    painter.paint(frame("underline"))
    own = subprocess.check_output([require("tput"), "-Txterm", "Se"])
    assert own and own in painter.stop()
    plain = TerminfoPainter(load_entry("vt100"), 9600)
    assert styles(plain.paint(frame("underline")) + plain.stop()) == []
