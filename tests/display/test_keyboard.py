import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from termhub.display.keyboard import (
    CellSize,
    CursorReport,
    Features,
    KeyDecoder,
    ModeReport,
    Mouse,
    Paste,
    Press,
    Text,
)
from termhub.display.terminfo import load_entry

WYSE = {b"\x01@\r": "F1", b"\x0b": "Up", b"\x1bW": "Delete", b"\x1b[A": "F9", b"\x1b[AA": "F10"}


def decode(*chunks, extra=None):
    decoder, events = KeyDecoder(extra or {}), []
    for event in [event for chunk in chunks for event in decoder.feed(chunk)] + decoder.flush():
        if events and isinstance(event, Text) and isinstance(events[-1], Text):
            event = Text(events.pop().text + event.text)
        events.append(event)
    assert not decoder.waiting
    return events


@pytest.mark.parametrize(
    ("data", "events"),
    [
        ("aé€\r\x03\0".encode(), [Text("aé€\r\x03\0")]),
        (b"a\xffb\xc3", [Text("a\ufffdb\ufffd")]),
        (b"\x08\x7f", [Press("Backspace")] * 2),
        (b"\x1b[A\x1bOA", [Press("Up")] * 2),
        (b"\x1b[1;8D", [Press("Ctrl+Alt+Shift+Left")]),
        (b"\x1b[15;2~\x1b[1;2R\x1bO2P", [Press("Shift+F5"), Press("Shift+F3"), Press("Shift+F1")]),
        (b"\x1b[3$\x1b[11^\x1bOa", [Press("Shift+Delete"), Press("Ctrl+F1"), Press("Ctrl+Up")]),
        (b"\x1b\x1b[A", [Press("Alt+Up")]),
        (b"\x1b[[E\x1b[34~\x1b[Z", [Press("F5"), Press("F20"), Press("Shift+Tab")]),
        (b"\x1bOp\x1bOy\x1bOM", [Press("Keypad0"), Press("Keypad9"), Press("KeypadEnter")]),
        (b"\x1bx\x1bX\x1b[", [Press("Alt+x"), Press("Alt+X"), Press("Alt+[")]),
        (b"\x1bOh!", [Press("Alt+O"), Text("h!")]),
        (b"\x1b\x1b\x1b\r", [Text("\x1b\x1b\x1b\r")]),
        (b"a\x1b[99;9z\x1b[>1;2c\x1b[?1;0$y\x1b[201~\x1b[Ib", [Text("ab")]),
        (b"\x1b[" + b"1" * 5000 + b"Ab", [Text("b")]),
        (b"\x1b[200~a\r\x1b[A\x7f\xc3\xa9\x1b[201~b", [Paste("a\r\x1b[A\x7fé", False), Text("b")]),
        (b"\x1b\x1b[200~a\x1b[201~", [Text("\x1b"), Paste("a", False)]),
        (b"\x1b[<0;5;3M\x1b[<2;5;3m", [Mouse(2, 4, True, 0), Mouse(2, 4, False, 2)]),
        (b"\x1b[<64;1;1M\x1b[<69;1;1M", [Press("WheelUp"), Press("WheelDown")]),
        (b"\x1b[91;5u\x1b[27;2;13~\x1b[27;5;92~\x1b[52;5u\x1b[27u", [Text("\x1b\r\x1c\x1c\x1b")]),
        (b"\x1b[97;2u\x1b[27;2;65~\x1b[99;69u\x1b[32;5u\x1b[233u", [Text("AA\x03\0é")]),
        (
            b"\x1b[108;3u\x1b[27;3;108~\x1b[98;7u",
            [Press("Alt+l"), Press("Alt+l"), Text("\x1b\x02")],
        ),
        (
            b"\x1b[127u\x1b[9;2u\x1b[57414u",
            [*map(Press, ["Backspace", "Shift+Tab", "KeypadEnter"])],
        ),
        (b"\x1b[97;1:1u\x1b[97;1:3u\x1b[1;1:3A\x1b[57441;2u\x1b[9999999u\x1b[?1u", [Text("a")]),
        (
            b"\x1b[?1036;1$y\x1b[?7;2$y\x1b[?1007;0$y",
            [ModeReport(1036, True), ModeReport(7, False)],
        ),
        (b"\x1b[12;40R", [CursorReport(11, 39)]),
        (b"\x1b[?63;1;4;6c\x1b[?6c\x1b[?1;2c", [Features(True), Features(False), Features(False)]),
        (b"\x1b[6;17;9t\x1b[6;0;0t\x1b[6;99999;9t", [CellSize(17, 9)]),
        (b"\x1b[?2;0;720;456S\x1b[?0;0R\x1b[?24;80;1R", [CellSize(19, 9)]),
        (b"\x1b[6;17;9t\x1b[?2;0;720;456S\x1b[?24;80;1R\x1b[?2;3;0S", [CellSize(17, 9)]),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_whole_and_byte_by_byte(data, events):
    assert decode(data) == events
    assert decode(*(bytes([byte]) for byte in data)) == events


@pytest.mark.parametrize("term", ["xterm", "linux", "tmux", "rxvt"])
def test_the_keys_in_a_clients_own_terminfo_entry_are_known(term):
    # These entries give shifted keys the higher numbers, and rxvt's swaps up and down.
    skipped = {f"F{number}" for number in range(13, 21)} | {"Shift+Up", "Shift+Down"}
    keys = {
        sequence: name for sequence, name in load_entry(term).keys.items() if name not in skipped
    }
    assert len(keys) > 20
    assert {sequence: decode(sequence) for sequence in keys} == {
        sequence: [Press(name)] for sequence, name in keys.items()
    }


def test_a_lone_escape_waits_for_the_timer_and_a_cut_arrow_is_one_key():
    decoder = KeyDecoder()
    assert (decoder.feed(b"\x1b"), decoder.waiting) == ([], True)
    assert (decoder.flush(), decoder.waiting) == ([Text("\x1b")], False)
    assert decoder.feed(b"\x1b") + decoder.feed(b"[A") == [Press("Up")]
    assert not decoder.waiting


def test_a_report_is_expected_once():
    decoder = KeyDecoder()
    decoder.expect_cursor_report()
    assert decoder.feed(b"\x1b[1;2R" * 2) == [CursorReport(0, 1), Press("Shift+F3")]


def test_the_timer_does_not_end_a_paste():
    decoder = KeyDecoder()
    assert decoder.feed(b"\x1b[200~one\x1b[2") + decoder.flush() == []
    assert not decoder.waiting
    assert decoder.feed(b"01~") == [Paste("one", False)]


@pytest.mark.parametrize(("size", "too_long"), [(2**20, False), (2**20 + 1, True)])
def test_a_paste_is_bounded(size, too_long):
    assert decode(b"\x1b[200~", b"x" * size, b"\x1b[201~") == [Paste("x" * 2**20, too_long)]


@pytest.mark.parametrize("start", [b"\x1b[200~", b"\x1b["])
def test_what_never_ends_takes_bounded_memory(start):
    decoder = KeyDecoder()
    tracemalloc.start()
    events = [event for chunk in [start] + [b"1" * 65536] * 100 for event in decoder.feed(chunk)]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert not events
    assert peak < 3 * 2**20


def test_a_terminals_own_keys_win():
    names = ["F1", "Up", "Delete", "F10", "F9"]
    events = decode(b"\x01@\r\x0b\x1bW\x1b[AA\x1b[A\x01x", extra=WYSE)
    assert events == [*map(Press, names), Text("\x01x")]


PIECES = [b"\x1b", b"\x1b[", b"\x1b[200~", b"\x1b[201~", b"1" * 254, b"\x01@", "€".encode()]
PIECES += [bytes([byte]) for byte in b"[O1;2AR~$<?Mc\r\x7f"]


@settings(max_examples=400)
@given(
    st.lists(st.sampled_from(PIECES) | st.binary(max_size=2), max_size=12).map(b"".join),
    st.sampled_from([None, WYSE]),
    st.integers(1, 7),
)
def test_any_cut_gives_the_same_events(data, extra, size):
    chunks = [data[start : start + size] for start in range(0, len(data), size)]
    assert decode(*chunks, extra=extra) == decode(data, extra=extra)
