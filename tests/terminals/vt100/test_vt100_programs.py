"""Real programs draw on the VT100 and on libvterm at once, and after every key the two agree."""

import os

import pytest

from termhub import create_terminal
from termhub.terminals.registry import find_model
from tests.support.libvterm import Libvterm
from tests.support.ncurses import check_drawing, compile_entries
from tests.support.programs import require
from tests.support.running import running

LINES = [
    "plain words\tafter a tab",
    "“naïve” cafe\N{COMBINING ACUTE ACCENT} — 漢字 ┌─┐ end",
    "x" * 79 + "漢 is wide, and does not fit",
    "=" * 76,
    "a long line " * 17,
    "",
]
TEXT = "".join(f"{number:03} {LINES[number % 6]}\n" for number in range(150))
ITEMS = [word for number in range(30) for word in (f"tag{number}", f"Item é {number}", "off")]

# The command, what it shows when it is ready, the keys, and what it shows after the last one.
# A word in capitals is a keycap, and any other is typed.
PROGRAMS = {
    "vim": (
        "vim -u NONE -N -i NONE -n --cmd 'set ruler hls ttimeout ttm=0 ls=2' text",
        "text",
        "DOWN RIGHT CTRL+F CTRL+E CTRL+D CTRL+Y dd O new ESC 3x :vsplit\r CTRL+E :split\r CTRL+F "
        "/long\r CTRL+B :only\r G CTRL+U ggcwDone",
        "Done plain",
    ),
    "less": (
        "less text",
        "text",
        "DOWN j f k u /wide\r n G b -S\r RIGHT g h",
        "SUMMARY OF LESS COMMANDS",
    ),
    "nano": (
        "nano --ignorercfiles --constantshow text",
        "Exit",
        "DOWN RIGHT abé RETURN CTRL+V CTRL+K DOWN CTRL+U CTRL+E CTRL+Y CTRL+W 120\r CTRL+G",
        "Main nano help text",
    ),
    "dialog": (
        f"dialog --title Choose --checklist Which? 18 60 10 {' '.join(map(repr, ITEMS))}",
        "Cancel",
        "DOWN " * 13 + "SPACE UP TAB SPACE",
        "[*] tag12",
    ),
    "htop": (
        "htop -d 600",
        "Quit",
        "DOWN t PF2 DOWN RIGHT q PF3 x RETURN PF1",
        "Released under",
    ),
}


class Both:
    """Stands for a terminal, and gives the host's bytes to libvterm too."""

    def __init__(self, terminal, judge):
        self.term, self.snapshot = terminal.term, terminal.snapshot
        self.take_sent, self._receivers = terminal.take_sent, (terminal, judge)
        self.received = 0

    def receive(self, data):
        self.received += len(data)
        for receiver in self._receivers:
            receiver.receive(data)


@pytest.fixture(scope="module")
def terminfo(tmp_path_factory):
    return compile_entries(find_model("vt100"), tmp_path_factory.mktemp("terminfo"))


@pytest.mark.parametrize("term", ["vt102", "xterm"])
@pytest.mark.parametrize("program", PROGRAMS)
def test_a_program_draws_as_on_libvterm(program, term, terminfo, tmp_path):
    require(program)
    command, ready, keys, last = PROGRAMS[program]
    (tmp_path / "text").write_text(TEXT, "utf-8")
    terminal = create_terminal("vt100")
    env = {"TERM": term, "TERMINFO": terminfo, "LC_ALL": "C.UTF-8", "HOME": tmp_path}
    env |= {"PATH": os.environ["PATH"], "ESCDELAY": "0"}

    def compare(when):
        assert not (found := judge.differences(terminal.snapshot())), "\n".join([when, *found])

    with Libvterm() as judge:
        both = Both(terminal, judge)
        with running(both, "sh", "-c", f"exec {command}", cwd=tmp_path, **env) as shows:
            shows(lambda screen: ready in "\n".join(screen.lines))
            compare("at the start")
            for key in keys.split(" "):
                both.received = 0
                if key.isupper() and key[0].isalpha() and len(key) > 1 and key != "SPACE":
                    terminal.press(key)
                else:
                    terminal.type(key.replace("SPACE", " "))
                shows(lambda _: both.received)
                compare(f"after {key!r}")
            shows(lambda screen: last in "\n".join(screen.lines))
            compare("at the end")


@pytest.mark.parametrize("term", ["vt100", "vt102", "xterm", "vt52"])
def test_ncurses_draws_what_it_means_to(term, terminfo, tmp_path):
    terminal = create_terminal("vt100", vt52=term == "vt52")
    attrs = () if term == "vt52" else ("bold", "underline", "reverse", "blink")
    check_drawing(terminal, term, terminfo, tmp_path, attrs=attrs)
