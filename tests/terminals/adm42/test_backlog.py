"""A polled block or a K message is many commands, and the session may stop between any two."""

import itertools

import pytest

import termhub
from termhub.notation import ACK, BEL, EOT
from termhub.polling import frames

STORE_BELLS = b"K" + b"\x1b\x07" * 60 + b"\x1b!@\x1b*"
EVOKE = b"\x1b\\@"


def fast_select(text):
    return EOT + frames.call("AB", frames.FAST) + frames.block(text, "AB")


def turns(terminal, data):
    """Yields after each turn of a few looks at the clock, with the state stored and restored."""
    clock, more = itertools.count().__next__, True
    terminal.eager = False
    terminal.receive(data)
    while more:
        bells = terminal.bells
        more = terminal.work(clock, clock() + 10)
        assert terminal.bells - bells <= 15
        terminal.restore(terminal.save())
        yield


@pytest.mark.parametrize("options", [0, 0x40], ids=["direct", "held"])
@pytest.mark.parametrize("text", [BEL * 600, STORE_BELLS + EVOKE * 10], ids=["text", "evoked"])
def test_a_block_is_obeyed_in_turns_and_then_acknowledged(options, text):
    terminal = termhub.create_terminal("adm42", poll_address="AB", personality_b=options)
    sent = b""
    for _ in turns(terminal, fast_select(text) + EOT + frames.call("AB", frames.POLL)):
        sent += terminal.take_sent()
        assert not sent or terminal.bells == 600
    assert sent == ACK + EOT


@pytest.mark.parametrize("after", [b"", b"end"])
def test_a_k_message_is_obeyed_in_turns(after):
    terminal = termhub.create_terminal("adm42")
    for _ in turns(terminal, STORE_BELLS + EVOKE * 2 + after):
        assert terminal.bells == 120 or "end" not in terminal.snapshot().lines[0]
    assert (terminal.bells, terminal.snapshot().lines[0]) == (120, after.decode())


def test_an_error_after_a_held_blocks_lrc_does_not_refuse_it():
    terminal = termhub.create_terminal("adm42", poll_address="AB", personality_b=0x40)
    for _ in turns(terminal, fast_select(BEL * 100)):
        if terminal.bells:
            terminal.line_error("parity")
    assert terminal.take_sent() == ACK
