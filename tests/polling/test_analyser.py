import pytest
from hypothesis import given
from hypothesis import strategies as st

from termhub.notation import unspell
from termhub.polling.analyser import Analyser
from termhub.polling.counts import Tally
from termhub.polling.report import Condenser

C, S = "center", "station"
# Who says what, and the entries for it: (station, function, text, lrc, retry).
DIALOGUE = [
    (C, "<EOT>ABp<ENQ>", [("AB", "poll")]),
    (S, "<EOT>", [("AB", "no traffic")]),
    (C, "<EOT>ZZp<ENQ>", [("ZZ", "poll")]),
    (S, "", [("ZZ", "no reply")]),
    (C, "<EOT>ABw<ENQ>", [("AB", "send page")]),
    (S, "<STX>X<ETX>B", [("AB", "message", "X", "bad")]),
    (C, "<NAK>", [("AB", "NAK")]),
    (S, "<STX>AF<ETX><EOT>", [("AB", "message", "AF", "good", 1)]),
    (C, "<ACK>", [("AB", "ACK")]),
    (S, "<EOT>", [("AB", "end")]),
    (C, "<EOT>GGp<ENQ>", [("GG", "poll")]),
    (S, "<SOH>CD<STX><DLE>@<ETX>S", [("CD", "function key", "F1", "good")]),
    (C, "<EOT>", [("CD", "end")]),
    (C, "<EOT>ABq<ENQ>", [("AB", "select")]),
    (S, "<NAK>", [("AB", "busy")]),
    (C, "<EOT>ABq<ENQ>", [("AB", "select")]),
    (S, "<ACK>", [("AB", "ready")]),
    (C, "<SOH>AB<STX><ESC><ETX><CAN>", [("AB", "message", "<ESC>", "good")]),
    (S, "<ACK>", [("AB", "ACK")]),
    (C, "<EOT>CDrABs", [("CD", "sequential select"), ("AB", "fast select")]),
    (C, "<SOH>AB<STX>A<ETX>B", [("AB", "message", "A", "good")]),
    (S, "<ACK>", [("AB", "ACK")]),
    (C, "<EOT><NUL><NUL><BEL>", [("", "contention")]),
    (S, "<ENQ>", [("", "bid")]),
    (C, "<EOT>ABC", [("AB", "group select C")]),
    (C, "<SOH>AB<STX>A", [("AB", "message", "A", "missing")]),
]


def tally_of(entries):
    tally = Tally()
    for entry in entries:
        tally.take(entry)
    return tally


@pytest.mark.parametrize("one_wire", [False, True])
def test_the_dialogue_in_words(one_wire):
    analyser, entries = Analyser(), []
    for sender, text, _ in DIALOGUE:
        for byte in unspell(text).encode():
            entries += analyser.hear(None if one_wire else sender, bytes([byte]))
    entries += analyser.finish()
    assert [(e.sender, e.station, e.function, e.text, e.lrc, e.retry) for e in entries] == [
        (sender, *row, *("", None, 0)[len(row) - 2 :])
        for sender, _, rows in DIALOGUE
        for row in rows
    ]
    counts = tally_of(entries).counts
    ab = counts["AB"]
    assert (ab.polls, ab.selects, ab.sent, ab.received) == (2, 4, 1, 2)
    assert (ab.busy, ab.bad, ab.retries, counts["ZZ"].unanswered) == (1, 2, 1, 1)


@pytest.mark.parametrize("one_wire", [False, True])
def test_noise_is_no_stations(one_wire):
    said = [(C, b"\x04ABp\x05"), (S, b"\x04"), (C, b"\x04ACh\x05"), (C, b"\x04AEp\x05"), (S, b"$")]
    analyser = Analyser()
    entries = [e for side, data in said for e in analyser.hear(None if one_wire else side, data)]
    assert [(e.sender, e.station, e.function) for e in entries] == [
        (C, "AB", "poll"),
        (S, "AB", "no traffic"),
        (C, "", "noise"),
        (C, "AE", "poll"),
        (S, "", "noise"),
    ]
    assert tally_of(entries).noise == 2


@pytest.mark.parametrize("one_wire", [False, True])
@pytest.mark.parametrize("bit", range(7))
@pytest.mark.parametrize("index", range(5))
def test_a_damaged_call_is_not_shown_under_the_last_station(index, bit, one_wire):
    call = bytearray(b"\x04Aap\x05")
    call[index] ^= 1 << bit
    said = [(C, b"\x04XYp\x05"), (S, b"\x04"), (C, bytes(call)), (C, b"\x04\x00\x00\x07")]
    analyser = Analyser()
    entries = [e for side, data in said for e in analyser.hear(None if one_wire else side, data)]
    assert [e.function for e in entries if e.station == "XY"] == ["poll", "no traffic"]
    assert {e.function for e in entries if not e.station} <= {"noise", "contention", "end"}


def test_an_ack_that_follows_a_damaged_one_counts():
    said = [(C, b"\x04ABp\x05"), (S, b"\x02A\x03B"), (C, b"&"), (C, b"\x06"), (S, b"\x04")]
    analyser = Analyser()
    assert tally_of(e for each in said for e in analyser.hear(*each)).counts["AB"].sent == 1


def test_an_idle_line_in_contention_shows_once():
    analyser, condenser = Analyser(), Condenser()
    said = [(C, b"\x04ABp\x05"), (S, b"\x04"), (C, b"\x04\x00\x00\x07")] * 3
    kept = [k for each in said for e in analyser.hear(*each) for k in condenser.take(e)]
    assert [entry.function for entry in kept] == ["poll", "no traffic", "contention"]


def test_response_times():
    analyser, entries = Analyser(), []
    for asked, answered in [(1, 1.002), (2, 2.004)]:
        entries += analyser.hear(C, b"\x04ABp\x05", asked)
        entries += analyser.hear(S, b"\x04", answered)
    counts = tally_of(entries).counts["AB"]
    assert (counts.mean_ms, counts.max_ms) == pytest.approx((3, 4))


@given(st.lists(st.tuples(st.sampled_from([C, S, None]), st.binary())))
def test_any_bytes_give_printable_words(pieces):
    analyser = Analyser()
    entries = [entry for sender, data in pieces for entry in analyser.hear(sender, data, 0.0)]
    assert all((entry.station + entry.text).isprintable() for entry in entries + analyser.finish())
