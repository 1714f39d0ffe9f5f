"""Real programs draw through our entries and through the stock ones, which remote hosts have."""

import contextlib
import os
import subprocess

import pytest

import termhub
from termhub.terminals.screen import DIM, REVERSE
from tests.support.ncurses import check_drawing, compile_entries
from tests.support.programs import require
from tests.support.running import running

TERMS = {
    "esp6310": "esprit",
    "hz1500": "hz1500",
    "tvi925": "tvi925",
    "adm3a": "adm3a",
    "viewpoint": "viewpoint",
}
LINES = [f"{number} " + "word " * (number % 14) + "end" for number in range(1, 101)]

pytestmark = pytest.mark.parametrize("model", TERMS)


@pytest.fixture
def terminal(model):
    terminal = termhub.create_terminal(model)
    assert terminal.term == TERMS[model]
    return terminal


@pytest.fixture(params=["ours", "stock"])
def terminfo(request, terminal, tmp_path):
    if request.param == "ours":
        return compile_entries(terminal.model, tmp_path)
    if subprocess.run([require("infocmp"), terminal.term], env={}, capture_output=True).returncode:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("ncurses-term is not installed")
    return None


@pytest.fixture
def run(terminal, terminfo, tmp_path):
    """Start a program on a pty. What comes back lets it run until the screen is as wanted."""
    (tmp_path / "text").write_text("\n".join(LINES) + "\n")
    env = {"HOME": tmp_path, "NCURSES_NO_PADDING": "1"}
    env |= {"TERMINFO": terminfo} if terminfo else {}
    with contextlib.ExitStack() as stack:
        yield lambda program, *arguments: stack.enter_context(
            running(terminal, require(program), *arguments, cwd=tmp_path, **env)
        )


def test_ncurses(model, terminal, terminfo, tmp_path):
    attrs = ("dim",) if model == "tvi925" else ("dim", "reverse", "underline", "blink")
    attrs = attrs if terminfo else ()
    check_drawing(terminal, terminal.term, terminfo, tmp_path, attrs=attrs, frames=20)


def test_vim(model, terminal, terminfo, run):
    shows = run("vim", "-u", "NONE", "-N", "-n", "-i", "NONE", "text")
    shows(lambda screen: list(screen.lines[:23]) == LINES[:23] and screen.cursor == (0, 0))
    terminal.type("11G")
    # The stock hz1500 entry takes LF for the down arrow, where Table 3-3 has LI VT.
    terminal.press("LINE FEED" if model == "hz1500" and not terminfo else "DOWN")
    for key in ("RIGHT", "RIGHT", "UP"):
        terminal.press(key)
    shows(lambda screen: screen.cursor == (10, 2))
    terminal.type("dd3\x05")
    rest = LINES[3:10] + LINES[11:27]
    shows(lambda screen: list(screen.lines[:23]) == rest)
    terminal.type("\x19")
    shows(lambda screen: list(screen.lines[:23]) == [LINES[2], *rest[:-1]])


def test_vim_shows_a_match_through_our_entry(model, terminal, tmp_path):
    (tmp_path / "text").write_text("one two three\n")
    vim = [require("vim"), "-u", "NONE", "-N", "-n", "-i", "NONE", "+set hlsearch", "text"]
    env = {"HOME": tmp_path, "TERMINFO": compile_entries(terminal.model, tmp_path)}
    attr = DIM if model == "tvi925" else REVERSE

    def marked(screen):
        return [column for column in range(13) if screen.attrs[0][column] == attr]

    with running(terminal, *vim, cwd=tmp_path, **env) as shows:
        shows(lambda screen: screen.lines[0] == "one two three")
        terminal.type("/two\r")
        shows(lambda screen: screen.lines[0] == "one two three" and marked(screen) == [4, 5, 6])
        terminal.type(":nohlsearch\r")
        shows(lambda screen: screen.lines[0] == "one two three" and not marked(screen))


def test_less(terminal, run):
    shows = run("less", "--dumb", "text")  # no warning about what a stock entry lacks
    shows(lambda screen: list(screen.lines[:23]) == LINES[:23])
    for keys, top in ((" ", 23), ("k", 22), ("G", 77), ("b", 54)):
        terminal.type(keys)
        shows(lambda screen, top=top: list(screen.lines[:23]) == LINES[top : top + 23])


def test_dialog(terminal, run):
    shows = run("dialog", "--no-shadow", "--inputbox", "Your name?", "9", "40")
    shows(lambda screen: "Your name?" in screen.lines[8] and "Cancel" in screen.lines[14])
    terminal.type("Adx\x7fa")
    shows(lambda screen: screen.cells[10][23:27] == "Ada " and screen.cursor == (10, 26))
    box = terminal.snapshot().lines[7:16]
    assert {(len(line) - len(line.lstrip()), len(line)) for line in box} == {(20, 60)}
