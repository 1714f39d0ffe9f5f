"""The real vttest. A screen must be what libvterm shows or, where libvterm lacks the feature,
what vttest says that it should be."""

import contextlib
import re

import pytest

from termhub import create_terminal
from tests.support.libvterm import Libvterm
from tests.support.programs import require
from tests.support.running import running

MENU = "Enter choice number"


@contextlib.contextmanager
def vttest():
    """Yields a function that types, and returns the screen at the next prompt and its bytes."""
    terminal, received = create_terminal("vt100"), bytearray()
    receive = terminal.receive
    terminal.receive = lambda data: (received.extend(data), receive(data))

    def at_a_prompt(screen):
        before_cursor = screen.cells[screen.cursor[0]][: screen.cursor[1]]
        return received and re.search(rf"(Push <RETURN>|{MENU} \(.*\): )$", before_cursor)

    def answer(text):
        received.clear()
        terminal.type(text)
        shows(at_a_prompt)
        return terminal.snapshot(), bytes(received)

    with running(terminal, require("vttest")) as shows:
        answer("")
        yield answer


def screens(menu):
    with vttest() as answer:
        found = [answer(f"{menu}\r")]
        while MENU not in "".join(found[-1][0].lines):
            found.append(answer("\r"))
    return found[:-1]


@pytest.mark.parametrize(
    ("menu", "count", "beyond_libvterm"),
    [
        pytest.param(1, 6, [], id="cursor movements"),
        pytest.param(2, 15, [2, 3, 13, 14], id="screen features"),
        pytest.param(4, 6, [], id="double-sized characters"),
        pytest.param(8, 14, [], id="VT102"),
    ],
)
def test_the_screens_are_libvterms(menu, count, beyond_libvterm):
    found = screens(menu)
    assert len(found) == count
    # libvterm cannot change its width, so there is one of each.
    with Libvterm(24, 80) as narrow, Libvterm(24, 132) as wide:
        judge = narrow
        for number, (screen, data) in enumerate(found):
            for width in re.findall(rb"\x1b\[\?3([hl])", data):
                judge = wide if width == b"h" else narrow
            for each in (narrow, wide):
                each.receive(re.sub(rb"\x1b\[\?3[hl]", b"\x1b[r\x1b[H\x1b[2J", data))
            if number not in beyond_libvterm:
                assert not judge.differences(screen), number


def test_the_light_background_and_the_saved_character_set():
    found = [screen for screen, _ in screens(2)]
    for light, dark in [(2, 4), (3, 5), (13, 12)]:
        assert "light background" in "".join(found[light].lines).lower()
        assert found[light].lines[0] == found[dark].lines[0]
        assert found[light].attributes(0, 0) == found[light].attributes(23, 79) == {"reverse"}
        assert found[dark].attributes(0, 0) == set()
    # "There should be ten characters of each flavour, and a rectangle of 5 x 4 A's"
    lines = found[14].lines
    assert lines[:5] == ("AAAAA",) * 4 + ("",)
    for row, character in zip((9, 11, 13, 15), "*─x◆", strict=True):
        assert lines[row].split()[1:] == [character * 10] * 5


def test_vt52_mode():
    box, characters, identity = (screen.lines for screen, _ in screens(7))
    # 'a centered rectangle of "*"s with "!"s on the inside to the left and right. Only this'
    assert box[0] == box[23] == " " * 9 + "*" * 61
    assert all(re.fullmatch(r" {9}\*!.{57}!\*", line) for line in box[1:23])
    assert [bool(line[11:68].strip()) for line in box[1:23]].count(True) == 4
    assert characters[3].endswith("`abcdefghijklmnopqrstuvwxyz{|}~")
    assert characters[8].endswith("┘┐┌└┼⎺⎻─⎼⎽├┤┴┬│≤≥π≠£·")
    assert "OK (means VT100 emulating VT52)" in identity[2]


@pytest.mark.parametrize(
    ("choice", "verdicts"),
    [
        (3, ['means "TERMINAL OK"', "-- OK"]),
        (4, ["VT102"]),
        (7, ["Parity NONE, 8 bits, xmitspeed 9600, recvspeed 9600", "-- OK"]),
    ],
)
def test_reports(choice, verdicts):
    with vttest() as answer:
        answer("6\r")
        text = "\n".join(answer(f"{choice}\r")[0].lines)
    assert [verdict for verdict in verdicts if verdict not in text] == [], text
    assert not re.search("Bad|Unknown|fail", text)
