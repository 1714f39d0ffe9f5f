"""The sequences are ECMA-48's and xterm's. The right screen is that of the text without them."""

import subprocess

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import termhub
from termhub.terminals.ansi_filter import plainly_ansi
from termhub.terminals.registry import model_names
from tests.support.cases import all_cases, quoted
from tests.support.programs import require

MODELS = [name for name in model_names() if not termhub.create_terminal(name).obeys_ansi]
SEQUENCES = [
    b"\x1b[m",
    b"\x1b[0m",
    b"\x1b[01;34m",
    b"\x1b[38;2;255;128;0m",
    b"\x1b[4:3m",
    b"\x1b[K",
    b"\x1b[2J",
    b"\x1b[H",
    b"\x1b[12;40H",
    b"\x1b[6n",
    b"\x1b[>c",
    b"\x1b[?2004h",
    b"\x1b[?1049l",
    b"\x1b[?2026$p",
    b"\x1b[2 q",
    b"\x1b[!p",
    b"\x1b(B\x1b[m",
    b"\x1b]0;me@host: ~/src\x07",
    "\x1b]2;“title”\x1b\\".encode(),
    b"\x1b]8;;file:///etc\x1b\\",
    b"\x1b]104\x07",
    b"\x1b]52;c;" + b"QUJD" * 100 + b"\x07",
    b"\x1bP+q544e\x1b\\",
    b'\x1bP0;1;0q"1;1;2;6#0~~\x1b\\',
    b"\x1b_Ga=q,i=1;AAAA\x1b\\",
]


def outcome(model, pieces, *, drop=True, **switches):
    terminal = termhub.create_terminal(model, **switches)
    terminal.drops_ansi = drop
    for piece in pieces:
        terminal.receive(piece)
    terminal.host_paused()
    return terminal.snapshot(), terminal.take_sent(), terminal.take_printed(), terminal.bells


def bytewise(data):
    return [bytes([byte]) for byte in data]


@pytest.mark.parametrize("model", MODELS)
def test_a_sequence_goes_whole_however_it_is_cut(model):
    wanted = outcome(model, [b"one two"], drop=False)
    for sequence in SEQUENCES:
        data = b"one" + sequence + b" two"
        cuts = [[data[:at], data[at:]] for at in range(min(len(data), 30))]
        for pieces in (bytewise(data), *cuts):
            assert outcome(model, pieces) == wanted, pieces


@pytest.mark.parametrize("term", ["xterm-256color", "vt100", "vt220", "linux", "screen"])
def test_what_terminfo_sends_along_with_a_sequence_goes_too(term):
    for capability in ("sgr0", "sgr 1 0 0 0 0 1 0 0 0", "smkx", "rmkx"):
        tput = [require("tput"), "-T", term, *capability.split()]
        data = b"one%s two" % subprocess.run(tput, capture_output=True, check=False).stdout
        for model in MODELS:
            wanted = outcome(model, [b"one two"], drop=False)
            assert outcome(model, [data]) == outcome(model, bytewise(data)) == wanted, (model, data)


@pytest.mark.parametrize("model", MODELS)
def test_utf8_becomes_the_nearest_ascii(model):
    data = "“café” – ┌─┐ x≈y e\u0301 \u009b!".encode()
    wanted = outcome(model, [b'"cafe" - +-+ x-y e !'], drop=False)
    assert outcome(model, [data]) == outcome(model, bytewise(data)) == wanted


@pytest.mark.parametrize(
    ("model", "data"),
    [
        ("adm42", b"text\x1b[0P"),  # print
        ("adm42", b"text\x1bP"),
        ("adm42", b"\x1b)dim\x1b(Bright \x1b_Good\x1b_"),
        ("elite3052", b"\x1b[1\r\n2 apples\r\n"),  # hold screen
        ("elite3052", b"\x1b["),
        ("elite3052", b"text\x1b]"),
        ("elite3052", b"ab\r\x1bPquite\x1bQ"),
        ("elite3052", b"\x1bW\x1b[1mto the printer\x1bX"),
        ("vdt52s", b"\x1b[line\r\n"),
        ("hz1500", b"~\x11\x1b\x05[m"),  # column 27
        ("hz1500", b"~\x11\x05\x1b[m"),
        ("hz1500", b"text~\x11\x80\x05home"),  # terminfo's way to send 0
        ("esp6310", b"\x1b\x11\x05\x1b[0m"),
    ],
)
def test_the_terminals_own_commands_and_parameters_pass(model, data):
    wanted = outcome(model, [data], drop=False)
    assert outcome(model, [data]) == outcome(model, bytewise(data)) == wanted


def test_a_long_string_does_not_pile_up():
    terminal = termhub.create_terminal("elite3052")
    terminal.drops_ansi = True
    terminal.receive(b'\x1bPq"1;1;800;600')
    for _ in range(100):
        terminal.receive(b"~" * 4096)
        assert len(terminal.pending) < 100
    terminal.receive(b"\x1b\\after")
    assert terminal.snapshot().lines[0] == "after"


def test_a_string_left_open_hides_only_its_line():
    assert outcome("vdt52s", [b"a\x1b]0;title\r\nb"])[0].lines[:2] == ("a", "b")


def test_an_xoff_within_a_sequence_counts():
    terminal = termhub.create_terminal("adm42")
    terminal.drops_ansi = terminal.xonxoff = True
    terminal.receive(b"\x1b[01;\x1334mx")
    assert (terminal.stopped, terminal.snapshot().lines[0]) == (True, "x")


PARTS = [
    *SEQUENCES[:-4],
    *bytewise(b"\x1b\x1b\x1b[]P(_\\Bq0;?m\r\n\a~\x11Y=>\x0f"),
    b"\x1b[?1h",
    "é".encode(),
    b"\xe2",
]


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.sampled_from(MODELS), st.lists(st.sampled_from(PARTS), max_size=20).map(b"".join))
def test_any_cut_gives_the_same(model, data):
    assert outcome(model, [data]) == outcome(model, bytewise(data))


def test_what_counts_as_plainly_ansi():
    assert all(map(plainly_ansi, [b"\x1b[?2004h", b"\x1b[01;34m", b"x\x1b[m\r", b"\x1b]0;title"]))
    from_manuals = [
        quoted(rest).encode("latin-1")
        for case in all_cases()
        for _, verb, rest in case.steps
        if verb == "host" and case.model in MODELS and "[?" not in rest
    ]
    assert not [data for data in from_manuals if plainly_ansi(data)]
