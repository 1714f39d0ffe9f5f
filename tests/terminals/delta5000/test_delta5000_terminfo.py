"""Real programs draw through the terminfo entry."""

import contextlib
import os
import select
import subprocess
import termios

import pytest

import termhub
from termhub.terminals.registry import find_model
from tests.support.ncurses import check_drawing, compile_entries
from tests.support.programs import require
from tests.support.waiting import eventually


@pytest.fixture(scope="module")
def terminfo(tmp_path_factory):
    return compile_entries(find_model("delta5000"), tmp_path_factory.mktemp("terminfo"))


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_ncurses_draws_on_the_terminal_as_it_was_built(seed, terminfo, tmp_path):
    check_drawing(termhub.create_terminal("delta5000"), "delta5000", terminfo, tmp_path, seed=seed)


@contextlib.contextmanager
def running(terminal, terminfo, *command, term="delta5000", rows=27):
    """Yields a function that waits until the screen meets a condition."""
    master, slave = os.openpty()
    termios.tcsetwinsize(slave, (rows, 80))
    env = {"TERM": term, "TERMINFO": str(terminfo), "LC_ALL": "C", "LESSHISTFILE": "-"}
    program = subprocess.Popen(command, stdin=slave, stdout=slave, stderr=slave, env=env)

    def wait_for(condition):
        def met():
            os.write(master, terminal.take_sent())
            while select.select([master], [], [], 0)[0]:
                terminal.receive(os.read(master, 65536))
            return condition(terminal.snapshot())

        eventually(met, lambda: "\n".join(terminal.snapshot().lines))

    try:
        yield wait_for
    finally:
        program.kill()
        program.wait()
        os.close(slave)
        os.close(master)


def test_vim_scrolls_and_takes_the_arrows_when_cr_spares_the_line(terminfo, tmp_path):
    lines = tuple(f"line {number}" for number in range(60))
    (tmp_path / "text").write_text("\n".join(lines) + "\n")
    terminal = termhub.create_terminal("delta5000", cr_clears=False)
    vim = [require("vim"), "-N", "-n", "-u", "NONE", "-i", "NONE", tmp_path / "text"]
    with running(terminal, terminfo, *vim) as wait_for:
        wait_for(lambda screen: screen.lines[:26] == lines[:26])
        for key in ["DOWN"] * 30 + ["UP", "RIGHT", "RIGHT", "LEFT"]:
            terminal.press(key)
        wait_for(lambda screen: screen.lines[:26] == lines[5:31] and screen.cursor == (24, 1))


@pytest.mark.parametrize(("term", "rows"), [("delta5000", 27), ("delta5000-24", 24)])
def test_less_pages_both_ways_in_the_bottom_rows(term, rows, terminfo, tmp_path):
    lines = tuple(f"line {number}" for number in range(99))
    (tmp_path / "text").write_text("\n".join(lines) + "\n")
    terminal = termhub.create_terminal("delta5000")
    less, page = [require("less"), "-c", tmp_path / "text"], rows - 1
    with running(terminal, terminfo, *less, term=term, rows=rows) as wait_for:
        for keys, top in [("", 0), (" ", page), ("jjj", page + 3), ("kk", page + 1), ("b", 1)]:
            terminal.type(keys)
            wait_for(lambda screen, top=top: screen.lines[-rows:-1] == lines[top : top + page])
