import pytest

from termhub.errors import UsageError
from termhub.notation import ACK, EOT, NAK, spell
from termhub.polling import requests
from termhub.polling.addresses import expand
from termhub.polling.center import Center, Settings
from termhub.polling.requests import Message, Presence, Probe
from tests.polling.equipment import Bare
from tests.polling.wire import Wire, once

BLOCK = "<SOH>AB<STX>A<ETX>B"


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: requests.select("AB", "A"), "<EOT>ABq<ENQ>" + BLOCK),
        (lambda: requests.select("AB", "A", fast=True), "<EOT>ABs" + BLOCK),
        (lambda: requests.sequential(["CC", "DD", "AB"], "A"), "<EOT>CCrDDrABs" + BLOCK),
        (lambda: requests.broadcast("AB", "A"), "<EOT>ABt" + BLOCK),
        (lambda: requests.broadcast("AB", "A", "C"), "<EOT>ABC" + BLOCK),
        (lambda: requests.printout("AB", "A"), "<EOT>ACq<ENQ><SOH>AC<STX>A<ETX>B"),
        (lambda: requests.fetch("AB", "page-all"), "<EOT>ABy<ENQ><ACK>"),
    ],
)
def test_each_function_is_spelled_as_in_the_manual(make, said):
    wire = Wire([Bare(group_select="C")], poll=False)
    assert wire.do(make()).error is None
    assert spell(b"".join(wire.said)) == said


@pytest.mark.parametrize("b", [0, 1])
def test_text_and_function_keys(b):
    bare = Bare(b=b)
    bare.station.submit(b"A")
    bare.station.submit_key(b"@")
    bare.station.submit_key(b"o")
    wire = Wire([bare])
    wire.run_for(1)
    keys = [Message("AB", "", key=key) for key in ("F1", "SHIFT+F16")]
    assert wire.events == [Message("AB", "A"), *keys]


def test_a_group_poll_learns_the_station_from_the_header():
    bare = Bare(group_poll="GG", b=1)
    bare.station.submit(b"A")
    wire = Wire([bare], poll=False)
    wire.center.add_station("GG", group=True)
    wire.run_for(1)
    assert wire.events == [Message("AB", "A")]
    assert NAK not in wire.said


def test_a_damaged_header_is_not_believed():
    bare = Bare(b=1)
    bare.station.submit(b"A")
    wire = Wire([bare], up=once(b"\x01AB\x02A\x03B", b"\x01AC\x02A\x03B"))
    wire.run_for(1)
    assert wire.events == [Message("AB", "A")]


def test_the_same_text_twice_is_two_messages():
    bare = Bare(b=1, c=1)
    for _ in range(3):
        bare.station.submit(b"A")
    wire = Wire([bare], up=lambda reply: b"" if reply == EOT else reply)
    wire.run_for(10)
    assert [event.number for event in wire.events if isinstance(event, Message)] == [0, 1, 0]


def test_a_message_after_an_empty_poll_is_no_repeat():
    bare = Bare(b=1, c=1)
    bare.station.submit(b"A")
    deaf = [True]
    wire = Wire([bare], up=lambda reply: b"" if deaf and reply == EOT else reply)
    wire.run(lambda: wire.said.count(ACK) == 2)
    deaf.clear()
    wire.do(requests.fetch("AB", "line"))  # it takes number 1, so 0 comes round again
    wire.run_for(1)
    bare.station.submit(b"A")
    wire.run_for(1)
    assert [event.number for event in wire.events if isinstance(event, Message)] == [0, 0]


def test_a_new_center_is_not_taken_for_a_repeat_of_the_last():
    bare = Bare(b=0x48, c=9)
    for _ in range(2):
        bare.station.set_local(False)
        assert not Wire([bare], numbered=True).do(requests.select("AB", "A")).error
    assert bare.shown == [b"A", b"A"]


def test_a_busy_station_gets_its_messages_in_order_and_delays_no_other():
    busy, free = Bare("AA"), Bare("BB")
    busy.station.set_local(True)
    wire = Wire([busy, free])
    for text in "12":
        wire.center.submit(requests.select("AA", text))
    wire.do(requests.select("BB", "3"))
    assert (busy.shown, busy.beeps) == ([], 1)
    busy.station.submit(b"done")
    wire.run_for(0.5)
    assert busy.shown == [b"1", b"2"]


def test_each_failure_is_named_and_retries_are_bounded():
    busy = Bare()
    busy.station.set_local(True)
    assert str(Wire([busy]).do(requests.select("AB", "A")).error) == "station AB is busy"
    wire = Wire([], retries=2)
    assert str(wire.do(requests.select("ZZ", "A")).error) == "station ZZ did not answer"
    assert wire.said.count(b"\x04ZZq\x05") == 3
    assert str(wire.do(requests.fetch("ZZ", "page")).error) == "station ZZ did not answer"
    spoiling = Wire([Bare()], down=lambda frame: frame.replace(b"\x02A", b"\x02X"))
    assert "refused" in str(spoiling.do(requests.select("AB", "A")).error)
    mute = Wire([Bare()], up=lambda reply: b"")
    assert "may have arrived" in str(mute.do(requests.select("AB", "A", fast=True)).error)


def test_a_silent_station_is_polled_less_often_until_it_is_back():
    wire = Wire([Bare()])
    wire.center.add_station("ZZ")
    wire.run_for(60)
    assert wire.events == [Presence("ZZ", answering=False)]
    assert wire.said.count(b"\x04ZZp\x05") < 15 < 1000 < wire.said.count(b"\x04ABp\x05")
    wire.plug_in(Bare("ZZ"))
    wire.run_for(11)
    assert wire.events[1:] == [Presence("ZZ", answering=True)]


def test_contention_stops_the_polls_until_a_bid():
    bare = Bare()
    wire = Wire([bare], contention=True)
    wire.step()
    assert spell(wire.said[0] + wire.center.take_sent()) == "<EOT>ABp<ENQ><EOT><NUL><NUL><BEL>"
    wire.center.advance(5)
    assert wire.center.take_sent() == b""
    wire.center.receive(b"\x05", 5)
    assert wire.center.take_sent() == b"\x04ABp\x05"


def test_a_job_in_contention_is_followed_by_contention_again():
    wire = Wire([Bare()], contention=True)
    wire.run_for(1)
    wire.center.advance(wire.now)
    wire.do(requests.select("AB", "A"))
    wire.run_for(1)
    assert wire.said[-1] == b"\x04\x00\x00\x07"


def test_a_probe_leaves_the_traffic():
    bare = Bare()
    bare.station.submit(b"A")
    wire = Wire([bare], poll=False)
    assert [wire.do(Probe(address)).answered for address in ("AB", "ZZ")] == [True, False]
    assert bare.station.has_traffic


def test_messages_stay_in_their_stations_while_nobody_takes_them():
    bare = Bare()
    bare.station.submit(b"A")
    wire = Wire([bare])
    wire.center.accepting = False
    wire.run_for(5)
    assert (wire.said, bare.station.has_traffic) == ([], True)


def test_the_time_out_starts_when_the_last_character_has_left():
    center = Center(Settings(timeout=1, character_time=0.1))
    center.add_station("AB")
    center.advance(0)
    assert center.deadline == 1.5


@pytest.mark.parametrize("babble", [b"x", b"\x00", b"\x05", b"\x02x"])
def test_a_babbling_line_does_not_hold_the_center(babble):
    center = Center(Settings())
    center.add_station("AB")
    center.advance(0)
    center.take_sent()
    center.receive(babble * (70_000 if babble == b"\x02x" else 1000), 0)
    assert center.take_sent() == NAK


def test_the_centers_eot_is_not_taken_for_a_check_character():
    bare = Bare(b=0x40)
    frame = b"\x04ABs\x01AB\x02AA\x03\x03"
    wire = Wire([bare], poll=False, down=once(frame, frame[:-2] + b"\x07\x03"))
    wire.do(requests.select("AB", "AA", fast=True))
    assert bare.shown == [b"AA"]


def test_a_missed_ack_is_repeated():
    bare = Bare()
    bare.station.submit(b"A")
    wire = Wire([bare], down=once(ACK, b""))
    wire.run_for(2)
    assert wire.events == [Message("AB", "A")]


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: requests.select("A", "x"), "two printable"),
        (lambda: requests.select("AB", "é"), "'é'"),
        (lambda: requests.select("AB", "\x03"), "<ETX>"),
        (lambda: requests.printout("AB", "x" * 1921), "takes 1920"),
        (lambda: requests.broadcast("AB", "x", "c"), "upper-case"),
        (lambda: requests.fetch("AB", "pgae"), "did you mean 'page'"),
        (lambda: requests.sequential([], "x"), "at least one"),
        (lambda: expand("CA-AA"), "backwards"),
        (lambda: Settings(timeout=0), "above 0"),
        (lambda: Settings(retries=-1), "retries"),
    ],
)
def test_bad_input(make, complaint):
    with pytest.raises(UsageError, match=complaint):
        make()


def test_address_lists():
    assert expand("AY-BB, ZZ,AY") == ["AY", "AZ", "BA", "BB", "ZZ"]
    assert expand("AW-BC", step=2) == ["AW", "AY", "BA", "BC"]
