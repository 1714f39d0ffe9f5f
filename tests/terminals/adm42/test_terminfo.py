import contextlib
import os
import select
import subprocess

import pytest

import termhub
from termhub.terminals.registry import find_model
from tests.support.ncurses import check_drawing, compile_entries
from tests.support.programs import require


@pytest.fixture
def terminfo(tmp_path):
    return compile_entries(find_model("adm42"), tmp_path)


@pytest.mark.parametrize("seed", [1, 2, 3, 4])
def test_ncurses_draws_through_our_entry(seed, terminfo, tmp_path):
    terminal = termhub.create_terminal("adm42")
    check_drawing(terminal, "adm42", terminfo, tmp_path, looks=["dim"], seed=seed)


@contextlib.contextmanager
def running(terminal, terminfo, *command):
    """Yields a function that passes bytes both ways until the screen meets a condition."""
    master, slave = os.openpty()
    env = {"TERM": "adm42", "TERMINFO": str(terminfo), "LC_ALL": "C", "HOME": str(terminfo)}

    def until(condition):
        os.write(master, terminal.take_sent())
        while not condition(screen := terminal.snapshot()):
            assert select.select([master], [], [], 30)[0], "\n".join(screen.lines)
            terminal.receive(os.read(master, 65536))

    with subprocess.Popen(
        command, stdin=slave, stdout=slave, stderr=slave, env=env, start_new_session=True
    ) as program:
        try:
            yield until
        finally:
            program.kill()
            os.close(master)
            os.close(slave)


def test_dialog_takes_the_arrows_and_shows_its_selection(terminfo):
    items = ["one", "two", "three"]

    def selected(wanted):
        def condition(screen):
            looks = {
                item: screen.attributes(row, line.index(item))
                for item in items
                for row, line in enumerate(screen.lines)
                if item in line
            }
            look = looks.get(wanted)
            return len(looks) == len(items) and list(looks.values()).count(look) == 1

        return condition

    terminal = termhub.create_terminal("adm42")
    menu = [require("dialog"), "--menu", "Pick", "12", "40", "4"]
    menu += [word for tag, item in zip("abc", items, strict=True) for word in (tag, item)]
    with running(terminal, terminfo, *menu) as until:
        until(lambda screen: "Cancel" in "".join(screen.lines))
        for key, item in [("DOWN", "two"), ("DOWN", "three"), ("UP", "two")]:
            terminal.press(key)
            until(selected(item))


def test_vim_takes_the_arrows(terminfo):
    terminal = termhub.create_terminal("adm42")
    with running(terminal, terminfo, require("vim"), "-n", "-N", "-u", "NONE") as until:
        until(lambda screen: screen.lines[22] == "~")
        terminal.type("iabc\rdef")
        terminal.press("UP")
        terminal.type("X")
        until(lambda screen: screen.lines[:3] == ("abcX", "def", "~"))
