"""Expected bytes are from RFC 854 (telnet), 856 (binary), 1073 (size) and 1091 (type)."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from termhub.lines.telnet.codec import BINARY, NAWS, TTYPE, Codec, Events, TelnetError

hexa = bytes.fromhex
BINARY_BOTH_WAYS = hexa("fffb00 fffd00")


class End(Events):
    def __init__(self, server=True):
        self.sent, self.got = b"", b""
        self.codec = Codec(self, server=server, ours={BINARY}, theirs={BINARY, TTYPE, NAWS})

    def telnet_send(self, command):
        self.sent += command

    def telnet_data(self, data):
        self.got += data

    def telnet_break(self):
        self.got += b"<break>"

    def telnet_term(self, term):
        self.got += f"<{term}>".encode()

    def telnet_size(self, rows, columns):
        self.got += f"<{rows}x{columns}>".encode()


@pytest.mark.parametrize(
    ("wire", "server", "got"),
    [
        (hexa("410d0042"), True, b"A\rB"),
        (hexa("410d0a42"), True, b"A\rB"),
        (hexa("0041 0d0000"), True, b"\0A\r\0"),
        (hexa("0d0d0a0a"), True, b"\r\r\n"),
        (hexa("0d0a 0d00"), False, b"\r\n\r"),
        (BINARY_BOTH_WAYS + hexa("0d00 0d0a"), True, b"\r\0\r\n"),
        (hexa("61ffff62"), True, b"a\xffb"),
        (hexa("ffffffff fff1 ffff"), False, b"\xff\xff\xff"),
        (hexa("16 03 7f"), True, b"\x16\x03\x7f"),
        (hexa("61 fff3 62"), True, b"a<break>b"),
        (hexa("fffa1f 00ffff 0018 fff0 61"), True, b"<24x255>a"),
        (hexa("fffa1f 00 fff0 61"), True, b"a"),
        (hexa("fffa1800") + b"XTERM" + hexa("fff0"), True, b"<xterm>"),
        (hexa("fffa56 fff0 61"), False, b"a"),  # not the start of compression
    ],
)
def test_input_cut_anywhere(wire, server, got):
    for cut in range(len(wire)):
        end = End(server)
        end.codec.feed(wire[:cut])
        end.codec.feed(wire[cut:])
        assert end.got == got


@pytest.mark.parametrize(
    ("before", "server", "wire"),
    [
        (b"", True, "ffff 0d00 61 0d0a"),
        (b"", False, "ffff 0d00 61 0d000a"),
        (BINARY_BOTH_WAYS, True, "ffff 0d 61 0d0a"),
    ],
)
def test_output(before, server, wire):
    end = End(server)
    end.codec.feed(before)
    assert end.codec.encode(b"\xff\ra\r\n") == hexa(wire)


@pytest.mark.parametrize(
    ("asked", "answered"),
    [
        ("fffb22", "fffe22"),  # line mode
        ("fffd56", "fffc56"),  # compression
        ("fffb01", "fffe01"),  # a client that would echo
        ("fffd00 fffd00 fffe00 fffe00", "fffb00 fffc00"),
        ("fffb00 fffb00 fffc00 fffc00", "fffd00 fffe00"),
    ],
)
def test_negotiation(asked, answered):
    end = End()
    end.codec.feed(hexa(asked))
    assert end.sent == hexa(answered)


@pytest.mark.parametrize("wire", [hexa("fffa18") + bytes(2000), hexa("fff1") * 10_000], ids=len)
def test_commands_are_bounded(wire):
    with pytest.raises(TelnetError):
        End().codec.feed(wire)


@given(
    st.lists(st.sampled_from([*b"\0\1\r\na\x18\x1f\x2c", *range(0xEC, 256), *[255] * 12])).map(
        bytes
    ),
    st.booleans(),
    st.sampled_from([b"", hexa("fffb00")]),
)
def test_any_bytes_give_the_same_whole_and_one_by_one(wire, server, will_binary):
    whole, single, wire = End(server), End(server), will_binary + wire
    whole.codec.feed(wire)
    for byte in wire:
        single.codec.feed(bytes([byte]))
    assert (whole.got, whole.sent) == (single.got, single.sent)
