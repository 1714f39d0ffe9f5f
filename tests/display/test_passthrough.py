"""The sequences, and which are answered, are from "XTerm Control Sequences"."""

import pytest

from termhub.display.passthrough import ModeTracker, without_queries

QUERIES = [
    *(b"\x1b[" + rest for rest in b"6n 5n ?6n c 0c >c =c x 18t 21t >q ?u ?4m ?1$p 1$w".split()),
    *(b"\x1b[" + rest for rest in (b"?2;1;0S", b"1;1;1;1;1;1*y", b"'|", b"?1004h", b"6\0n")),
    *(b"\x1bZ", b"\x05", b"\xc2\x9bc", b"\x9b6n", b"\x1b\x1b[c", b"\x1b[6\x05n"),
    *(b"\x1b]11;?\a", b"\x1b]52;c;?\x1b\\", b"\x1bP$qm\x1b\\", b"\x1bP+q544e\x1b\\"),
]


@pytest.mark.parametrize("query", QUERIES)
def test_a_query_is_taken_out(query):
    assert without_queries(b"a" + query + b"b" + query) == b"ab"


def test_what_draws_is_kept_and_so_is_an_unfinished_end():
    output = "\x1b[?1049h\x1b[1;31mÛ⌛\r\n\x1b[2J\x1b(0q\x1b7\x1b[3;4H\x1b[2 q\x1b[1;".encode()
    assert without_queries(output) == output
    assert without_queries(b"\x1b[?1004;2004h") == b"\x1b[?2004h"


@pytest.mark.parametrize(
    ("output", "undo"),
    [
        (b"plain \x1b[H\x1b[?1l\x1b[?25h", b""),
        (b"\x1b[?1049h\x1b[?25l", b"\x1b[?25h\x1b[?1049l"),
        (b"\x1b[?1049;1000hvim\x1b[?1049l", b"\x1b[?1000l"),
        (b"\x1b[?47h\x1bc", b""),
        (b"\x1b[?2l", b"\x1b<"),
        (b"\x1b=\x1b[>4;2m\x1b[7m", b"\x1b>\x1b[>4m\x1b[m"),
        (b"\x1b]11;?\a\x1b]10;red\a", b"\x1b]110\a"),
    ],
)
def test_what_is_undone_wherever_the_output_is_cut(output, undo):
    for size in range(1, len(output) + 1):
        tracker = ModeTracker()
        for start in range(0, len(output), size):
            tracker.feed(output[start : start + size])
        assert tracker.undo() == undo


@pytest.mark.parametrize("form", [b"\x1b[%bm", b"\x1b[%br", b"\x1b[>%bu", b"\x1b[?%b;1000h"])
def test_a_sequence_of_any_length_counts_the_same_whole_or_cut(form):
    for length in range(50, 80):
        whole, cut = ModeTracker(), ModeTracker()
        whole.feed(output := form % (b"1" * length))
        for code in output:
            cut.feed(bytes([code]))
        assert cut.undo() == whole.undo()
