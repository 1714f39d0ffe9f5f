"""The Elite 3052's terminfo entries, with ncurses and a real shell drawing through them."""

import subprocess

import pytest

import termhub
from tests.support.ncurses import check_drawing, compile_entries
from tests.support.programs import require
from tests.support.running import running


@pytest.fixture(scope="module")
def terminfo(tmp_path_factory):
    model = termhub.create_terminal("elite3052").model
    return compile_entries(model, tmp_path_factory.mktemp("terminfo"))


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize("wrap", [False, True])
def test_ncurses_draws_what_it_means_to(terminfo, tmp_path, wrap, seed):
    terminal = termhub.create_terminal("elite3052", wrap=wrap)
    attrs = ("blink", "dim", "reverse")
    check_drawing(terminal, terminal.term, terminfo, tmp_path, attrs=attrs, seed=seed, frames=30)


def test_readline_edits_a_line_with_the_arrow_keys(terminfo, tmp_path):
    terminal = termhub.create_terminal("elite3052")
    inputrc = tmp_path / "inputrc"
    inputrc.write_text("set enable-bracketed-paste off\n")
    env = {"TERMINFO": terminfo, "INPUTRC": inputrc, "PS1": "$ ", "HOME": tmp_path}
    with running(terminal, require("bash"), "--norc", "--noprofile", **env) as shows:
        shows(lambda screen: "$" in screen.lines)
        row = terminal.snapshot().cursor[0]
        terminal.type("echo aXcdefgh")
        shows(lambda screen: screen.lines[row] == "$ echo aXcdefgh")
        for _ in "cdefgh":
            terminal.press("LEFT")
        terminal.type("\b")
        shows(lambda screen: screen.lines[row] == "$ echo acdefgh")
        terminal.type("b")
        shows(lambda screen: screen.lines[row] == "$ echo abcdefgh")
        terminal.type("\r")
        shows(lambda screen: screen.lines[row + 1] == "abcdefgh")


def test_clear_ends_the_hold_screen_that_an_ansi_sequence_began(terminfo):
    terminal = termhub.create_terminal("elite3052")
    terminal.receive(b"\x1b[?2004h")
    assert terminal.snapshot().lamps == ("HOLD SCREEN",)
    env = {"TERM": terminal.term, "TERMINFO": terminfo}
    terminal.receive(subprocess.check_output([require("tput"), "clear"], env=env))
    screen = terminal.snapshot()
    assert (screen.lamps, screen.lines[0]) == ((), "")
