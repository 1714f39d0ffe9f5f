import pyte
import pytest
from hypothesis import given
from hypothesis import strategies as st

from termhub.display.ansi import PROBE, AnsiPainter, decodes_utf8
from termhub.display.frame import Frame
from termhub.display.keyboard import KeyDecoder, ModeReport
from termhub.terminals.screen import DIM, REVERSE
from tests.support.frames import Client, frame_of, frame_sequences

TEXT = [chr(65 + row) * 40 for row in range(26)]


def painted(first, second):
    painter, client = AnsiPainter(True), Client()
    client.feed(painter.start() + painter.paint(first))
    client.feed(difference := painter.paint(second))
    assert client.frame() == second
    return difference


@pytest.mark.parametrize(("rows", "columns"), [(1, 1), (3, 7), (8, 70)])
@given(data=st.data(), started=st.booleans())
def test_painting_the_difference_gives_the_next_frame(rows, columns, data, started):
    painter, client = AnsiPainter(True), Client(rows, columns)
    client.feed(b"left \x1b[7mover" + (painter.start() if started else b""))
    for frame in data.draw(frame_sequences(rows, columns)):
        client.feed(painter.paint(frame))
        assert client.frame() == frame
        assert painter.paint(frame) == b""


def test_an_echoed_key_is_one_byte():
    assert painted(frame_of("$ l", cursor=(0, 3)), frame_of("$ ls", cursor=(0, 4))) == b"s"


def test_a_new_line_at_the_bottom_is_sent_as_the_host_sent_it():
    before, after = frame_of(*TEXT[:24], cursor=(23, 40)), frame_of(*TEXT[1:25], cursor=(23, 40))
    assert painted(before, after) == b"\r\n" + b"Y" * 40


@pytest.mark.parametrize(
    "after",
    [[*TEXT[2:24], "", "bar"], ["", "", *TEXT[:21], "bar"], [*TEXT[:5], "", *TEXT[5:22], "bar"]],
)
def test_rows_that_moved_are_not_sent_again(after):
    assert len(painted(frame_of(*TEXT[:23], "bar"), frame_of(*after))) < 80


def test_another_size_or_invalidating_repaints_everything():
    painter = AnsiPainter(True)
    painter.paint(frame_of("text"))
    assert b"text" in painter.paint(frame_of("text", columns=81))
    painter.invalidate()
    assert b"text" in painter.paint(frame_of("text", columns=81))


def test_dim_is_sgr_2():
    assert b"\x1b[0;2;7mx" in AnsiPainter(True).paint(
        Frame.blank(1, 2).overlay(0, 0, "x", DIM | REVERSE)
    )


def test_learning_of_utf8_repaints_what_was_ascii():
    painter, frame = AnsiPainter(False), frame_of("┌─é")
    assert b"+-e" in painter.paint(frame)
    painter.utf8 = True
    assert "┌─é".encode() in painter.paint(frame)


def test_stop_undoes_every_mode():
    painter, client = AnsiPainter(True), Client()
    before = set(client.screen.mode), client.screen.cursor.attrs
    client.feed(painter.start() + painter.mouse(True))
    client.feed(painter.paint(Frame.blank(24, 80).overlay(3, 3, "x", REVERSE)))
    assert client.screen.mode != before[0]
    assert painter.keypad(True) == b"\x1b="
    painter.note_mode(ModeReport(1007, on=False))  # as xterm would answer
    client.feed(stop := painter.stop())
    assert (client.screen.mode, client.screen.cursor.attrs) == before
    assert b"\x1b>" in stop
    assert painter.stop() == b""


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_the_probe_tells_utf8_and_leaves_no_trace(encoding):
    screen, decoder, events = pyte.Screen(80, 24), KeyDecoder(), []
    screen.write_process_input = lambda reply: events.extend(decoder.feed(reply.encode()))
    decoder.expect_cursor_report()
    pyte.Stream(screen).feed(PROBE.decode(encoding))
    assert [decodes_utf8(event) for event in events] == [encoding == "utf-8"]
    assert not "".join(screen.display).strip()
