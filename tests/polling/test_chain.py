"""The chain lets stations sleep. The reference is a wire on which all hear every byte."""

from hypothesis import given, settings
from hypothesis import strategies as st

from termhub.polling import frames
from termhub.polling.chain import Chain, Drop
from termhub.polling.echo import EchoFilter
from tests.polling.equipment import Bare


def stations():
    return [
        Bare("AA", "GG", "C", b=0x01, c=2),
        Bare("AC", "GG", "C", b=0x4D),
        Bare("BA", "GG", "D"),
        Bare("CA", b=0x04),
    ]


def chained(bares):
    return Chain(Drop(bare.station, bare.station.receive) for bare in bares)


def hear_all(bares, data):
    """Priority as the hardware has it: a member with traffic takes the poll from the rest."""
    members = [bare for bare in bares if bare.station.addresses.group_poll]
    for byte in data:
        able = [bare for bare in members if not bare.station.hears_everything]
        first = next((bare for bare in able if bare.station.has_traffic), able and able[-1])
        for bare in bares:
            addresses = bare.station.addresses
            if bare is not first:
                bare.station.addresses = addresses._replace(group_poll="")
            bare.station.receive(bytes([byte]))
            bare.station.addresses = addresses


address = st.sampled_from(["AA", "AB", "AC", "BA", "CA", "GG", "ZZ"])
text = st.sampled_from([b"", b"A", b"AF", b"AAp\x05", b"BAs", b"\x06"])
call = st.builds(frames.call, address, st.sampled_from("pppqqrstwCD"))
PIECES = st.one_of(
    call.map(b"\x04".__add__),
    call,
    st.builds(
        lambda named, last, function, text: (
            b"\x04" + named + frames.call(last, function) + frames.block(text, last, 1)
        ),
        st.sampled_from([b"", b"AAr", b"BArACr"]),
        address,
        st.sampled_from("qstCD"),
        text,
    ),
    st.builds(frames.block, text, address),
    st.sampled_from([b"\x06", b"\x15", b"\x04", frames.CONTENTION]),
    st.lists(st.sampled_from(b"\x00\x01\x02\x03\x04\x05\x7fAp"), max_size=3).map(bytes),
)
OPERATIONS = st.tuples(
    st.integers(0, 3),
    st.sampled_from([("submit", b"X"), ("submit_key", b"@"), ("set_local", True)]),
)


def seen(bare):
    state = bare.state
    output = (bare.sent, bare.shown, bare.text, bare.printed, bare.monitored, bare.beeps)
    return (*output, state.phase, state.local, state.traffic, state.monitoring)


@settings(max_examples=200)
@given(st.lists(PIECES | OPERATIONS, min_size=10), st.booleans(), st.integers(1, 20))
def test_letting_stations_sleep_changes_nothing(script, monitor, cut):
    sleepers, listeners = stations(), stations()
    chain = chained(sleepers)
    for bares in (sleepers, listeners) if monitor else ():
        bares[1].station.monitor()
    for step in script:
        if isinstance(step, bytes):
            hear_all(listeners, step)
            for start in range(0, len(step), cut):
                chain.receive(step[start : start + cut])
        else:
            index, (operation, argument) = step
            for bares in (sleepers, listeners):
                getattr(bares[index].station, operation)(argument)
        assert list(map(seen, sleepers)) == list(map(seen, listeners))


def test_a_group_poll_gets_one_answer_nearest_first():
    bares = stations()
    chain = chained(bares)
    for bare in bares[1:]:
        bare.station.submit(b"A")
    answers = []
    for _ in range(3):
        chain.receive(b"\x04GGp\x05\x06")
        answers.append([bare.hear(b"") for bare in bares])
    assert answers == [
        [b"", b"\x01AC\x02A\x03B\x04", b"", b""],
        [b"", b"", b"\x02A\x03B\x04", b""],
        [b"", b"", b"\x04", b""],
    ]


def test_a_poll_wakes_one_station():
    chain = chained(stations())
    chain.receive(b"\x04BAp\x05")
    assert [drop.station.addresses.poll for drop in chain.awake] == ["BA"]


def test_echo_is_discarded_up_to_the_first_difference():
    echo = EchoFilter()
    echo.sent(b"ABC")
    assert [echo.without_echo(data) for data in (b"A", b"\xc2CA")] == [b"", b"A"]
    echo.sent(b"ABC")
    assert [echo.without_echo(data) for data in (b"AX", b"BC")] == [b"X", b"BC"]


def test_a_station_that_was_cut_off_does_not_take_anothers_ack():
    cut, other = Bare("AA"), Bare("AC")
    drops = [Drop(bare.station, bare.hear) for bare in (cut, other)]
    chain = Chain(drops)
    for bare in (cut, other):
        bare.station.submit(b"A")
    chain.receive(b"\x04AAp\x05")
    drops[0].connected = False
    chain.receive(b"\x04ACp\x05")
    drops[0].connected = True
    chain.receive(b"\x06")
    assert (cut.station.has_traffic, other.station.has_traffic) == (True, False)
