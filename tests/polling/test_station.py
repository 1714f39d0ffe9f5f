"""The dialogues of 3.9.5 and 3.10. Check characters are worked out by hand: A^ETX is B."""

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from termhub.notation import spell, unspell
from termhub.polling.diagram import mermaid
from termhub.polling.station import MAX_TRAFFIC, TRANSITIONS, Event
from termhub.polling.station_state import Phase, StationState
from tests.polling.equipment import Bare

POLL, SELECT = "<EOT>ABp<ENQ>", "<EOT>ABq<ENQ>"
GOOD, BAD = "<SOH>AB<STX>A<ETX>B", "<SOH>AB<STX>X<ETX>B"


@pytest.fixture(params=["whole", "byte by byte, stored in between"])
def say(request):
    def say(bare, text):
        data = unspell(text).encode("latin-1")
        if request.param == "whole":
            return spell(bare.hear(data))
        reply = b""
        for byte in data:
            reply += bare.hear(bytes([byte]))
            stored = msgspec.msgpack.encode(bare.state)
            bare.state = msgspec.msgpack.decode(stored, type=StationState)
        return spell(reply)

    return say


def test_a_message_is_kept_until_it_is_acknowledged(say):
    bare = Bare()
    assert say(bare, POLL) == "<EOT>"
    bare.station.submit(b"A")
    assert say(bare, "<EOT>ACp<ENQ><ACK>") == ""
    assert say(bare, POLL) == "<STX>A<ETX>B"
    assert say(bare, "<NAK>") == "<STX>A<ETX>B"
    assert say(bare, "<EOT><ACK>") == ""
    assert say(bare, POLL) == "<STX>A<ETX>B"
    assert say(bare, "<ACK>") == "<EOT>"
    assert say(bare, POLL) == "<EOT>"


@pytest.mark.parametrize(("c", "numbers"), [(0, [""] * 4), (1, "0101"), (2, "0120")])
def test_numbers_count_transmissions_but_not_repeats(say, c, numbers):
    bare = Bare(b=0x01, c=c)
    for number in numbers:
        bare.station.submit(b"A")
        block = f"<SOH>AB{number}<STX>A<ETX>B"
        assert say(bare, POLL + "<NAK>" + POLL + "<ACK>") == block * 3 + "<EOT>"


@pytest.mark.parametrize(
    ("b", "block"), [(0, "<SOH>@<ETX>C"), (1, "<SOH>AB<STX><DLE>@<ETX>S")], ids=["bare", "header"]
)
def test_function_key(say, b, block):
    bare = Bare(b=b)
    bare.station.submit_key(b"@")
    assert say(bare, POLL) == block


@pytest.mark.parametrize(("function", "check"), ["vu", "wt", "x{", "yz", "zy", "{x"])
def test_a_forced_send_leaves_the_traffic_waiting(say, function, check):
    bare = Bare()
    bare.station.submit(b"A")
    block = f"<STX>{function}<ETX>{check}"
    assert say(bare, f"<EOT>AB{function}<ENQ><NAK><ACK>") == block * 2 + "<EOT>"
    assert say(bare, POLL) == "<STX>A<ETX>B"


def test_text_cannot_end_its_own_block(say):
    bare = Bare()
    bare.station.submit(b"\x03A\x04")
    assert say(bare, POLL) == "<STX>A<ETX>B"


@pytest.mark.parametrize(("b", "shown"), [(0, [b"X", b"A"]), (0x40, [b"A"])])
def test_only_the_communications_buffer_keeps_bad_text_off_the_screen(say, b, shown):
    bare = Bare(b=b)
    assert say(bare, SELECT + BAD + GOOD + GOOD) == "<ACK><NAK><ACK>"
    assert bare.shown == shown


def test_eot_breaks_a_message_off(say):
    bare = Bare(b=0x40)
    assert say(bare, SELECT + "<SOH>AB<STX>A" + POLL) == "<ACK><EOT>"
    assert bare.shown == []


def test_a_parity_error_spoils_the_block(say):
    bare = Bare()
    say(bare, SELECT + "<SOH>AB<STX>")
    bare.station.line_error()
    assert say(bare, "A<ETX>B" + GOOD) == "<NAK><ACK>"


BUSY = {
    "traffic": lambda bare: bare.station.submit(b"A"),
    "typing": lambda bare: bare.station.set_local(True),
    "printing": lambda bare: setattr(bare, "printing", True),
}


@pytest.mark.parametrize("occupy", BUSY.values(), ids=BUSY)
@pytest.mark.parametrize(
    ("b", "call", "reply", "shown", "beeps"),
    [
        (0, SELECT, "<NAK>", [], 1),
        (0, "<EOT>ABs", "<ACK>", [b"A"], 0),
        (4, "<EOT>ABs", "<NAK>", [], 1),
        (4, "<EOT>ABt", "<ACK>", [b"A"], 0),
    ],
)
def test_busy(say, occupy, b, call, reply, shown, beeps):
    bare = Bare(b=b)
    occupy(bare)
    assert (say(bare, call + GOOD), bare.shown, bare.beeps) == (reply, shown, beeps)


def test_sequential_select(say):
    first, busy, unnamed, last = stations = [Bare(name) for name in ("CC", "DD", "EE", "AB")]
    busy.station.set_local(True)
    assert [say(bare, "<EOT>CCrDDrABs" + GOOD) for bare in stations] == ["", "", "", "<ACK>"]
    assert (first.shown, busy.shown, unnamed.shown, last.shown) == ([b"A"], [], [], [b"A"])


def test_group_select_is_ignored_outside_the_group_even_by_its_addressee(say):
    member, outsider = Bare("ZZ", group_select="C"), Bare("AB", group_select="D")
    assert [say(bare, "<EOT>ABC" + GOOD) for bare in (member, outsider)] == ["", ""]
    assert (member.shown, outsider.shown) == ([b"A"], [])


def test_a_broadcast_through_the_printers_address_is_for_the_screen(say):
    bare = Bare()
    say(bare, "<EOT>ACt<SOH>AC<STX>A<ETX>B")
    assert (bare.shown, bare.printed) == ([b"A"], [])


def test_printer(say):
    bare = Bare()
    bare.station.set_local(True)
    assert say(bare, "<EOT>ACq<ENQ><SOH>AC<STX>X<ETX>B<SOH>AC<STX>A<ETX>B") == "<ACK><NAK><ACK>"
    assert say(bare, f"<EOT>ACq<ENQ><SOH>AC<STX>{'A' * 1921}<ETX>B") == "<ACK><NAK>"
    assert (bare.printed, bare.shown, bare.station.local) == ([b"A"], [], True)
    bare.station.set_local(False)
    bare.buffer_busy = True
    assert say(bare, "<EOT>ACq<ENQ>" + SELECT) == "<NAK><ACK>"


@pytest.mark.parametrize(("c", "shown"), [(9, [b"A", b"B", b"B"]), (0, [b"A", b"A", b"B", b"B"])])
def test_a_repeat_has_the_same_number_and_the_same_text(say, c, shown):
    bare = Bare(c=c)
    for block in ("1<STX>A<ETX>B", "1<STX>A<ETX>B", "1<STX>B<ETX>A", "2<STX>B<ETX>A"):
        assert say(bare, "<EOT>ABs<SOH>AB" + block) == "<ACK>"
    assert bare.shown == shown


@pytest.mark.parametrize(("c", "reply"), [(0, "<ACK>"), (9, "")])
def test_a_block_needs_its_header_only_when_blocks_are_numbered(say, c, reply):
    assert say(Bare(c=c), "<EOT>ABs<STX>A<ETX>B") == reply


@pytest.mark.parametrize("b", [0, 0x08])
def test_return_to_local(say, b):
    bare = Bare(b=b)
    say(bare, SELECT + GOOD)
    assert bare.station.local == bool(b)
    bare.station.submit(b"A")
    assert not bare.station.local
    say(bare, POLL + "<ACK>")
    assert bare.station.local == bool(b)


def test_the_keyboard(say):
    assert not Bare().station.admits_key()
    bare = Bare(b=0x02)
    assert bare.station.admits_key()
    bare.station.submit(b"A")
    assert not bare.station.admits_key()
    bare.station.reset()
    assert say(bare, POLL) == "<EOT>"


def test_traffic_is_bounded():
    bare = Bare()
    for _ in range(MAX_TRAFFIC + 1):
        bare.station.submit_key(b"@")
    assert (len(bare.state.traffic), bare.beeps) == (MAX_TRAFFIC, 1)


def test_contention_brings_one_bid(say):
    bare = Bare()
    assert say(bare, "<EOT><NUL><NUL><BEL>") == ""
    bare.station.submit(b"A")
    bare.station.submit(b"B")
    assert bare.hear(b"") == b"\x05"
    assert say(bare, "<EOT><NUL><NUL><BEL>") == "<ENQ>"


def test_a_monitor_shows_all_until_an_unconditional_select(say):
    bare = Bare()
    bare.station.monitor()
    assert say(bare, POLL + "<EOT>ZZq<ENQ><EOT>ABs" + GOOD + POLL) == "<ACK><EOT>"
    assert (spell(bare.monitored), bare.shown) == (POLL + "<EOT>ZZq<ENQ><EOT>", [b"A"])


@pytest.mark.parametrize("block", ["<SOH>ZZ<STX>AF", "<STX>AF", "<SOH>A", "<SOH>Z?!!AF"])
def test_anothers_check_character_starts_no_call(say, block):
    assert say(Bare(), f"<EOT>ZZs{block}<ETX><EOT>ABp<ENQ>") == ""


def test_padding_and_parity_bits_are_ignored(say):
    assert say(Bare(), "<DEL><x84><DEL><xC1>B<DEL>p<ENQ>") == "<EOT>"


@given(st.lists(st.sampled_from([*b"\x00\x01\x02\x03\x04\x05\x06\x07\x15\x7fABCpqrstv1"])))
def test_two_eots_end_any_garbage(garbage):
    bare = Bare()
    bare.hear(bytes(garbage))
    assert bare.hear(b"\x04\x04ABp\x05") == b"\x04"


def test_eot_leads_from_every_phase_to_idle():
    ends = {row.phase: row.then for row in TRANSITIONS if row.event is Event.EOT}
    assert ends == dict.fromkeys(set(Phase) - {Phase.IDLE}, Phase.IDLE)


def test_the_diagram_is_drawn_from_the_table():
    assert "    SENT --> SENT: NAK / send block\n" in mermaid()
