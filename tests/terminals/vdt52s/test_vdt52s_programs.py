"""Real programs on a VDT 52S."""

import subprocess
import sys

import pytest

import termhub
from tests.support.ncurses import check_drawing, compile_entries
from tests.support.programs import require
from tests.support.running import running


def output_of(*command, given=b"", **env):
    done = subprocess.run(command, input=given, stdout=subprocess.PIPE, env=env, check=True)
    return done.stdout.replace(b"\n", b"\r\n")


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("wrap", [False, True])
def test_ncurses_draws_through_our_entries(tmp_path, seed, wrap):
    terminal = termhub.create_terminal("vdt52s", wrap=wrap)
    entries = compile_entries(terminal.model, tmp_path)
    check_drawing(terminal, terminal.term, entries, tmp_path, attrs=["reverse"], seed=seed)


@pytest.mark.parametrize("seed", [1, 2])
def test_ncurses_draws_through_the_stock_vt52_entry(tmp_path, seed):
    check_drawing(termhub.create_terminal("vdt52s"), "vt52", None, tmp_path, seed=seed)


def test_less_takes_the_arrow_keys(tmp_path):
    (tmp_path / "text").write_text("".join(f"line {n}\n" for n in range(99)))
    terminal = termhub.create_terminal("vdt52s")
    env = {"TERM": "vdt52s", "TERMINFO": compile_entries(terminal.model, tmp_path)}
    with running(terminal, require("less"), tmp_path / "text", **env) as shows:
        shows(lambda screen: screen.lines[22] == "line 22" and screen.lines[23])
        terminal.press("DOWN")
        shows(lambda screen: screen.lines[0] == "line 1")
        terminal.press("UP")
        shows(lambda screen: screen.lines[0] == "line 0")


def test_gnuplot_shows_its_whole_plot_with_labels_by_their_ticks():
    terminal = termhub.create_terminal("vdt52s")
    terminal.receive(output_of(require("gnuplot"), "-e", "set term tek40xx; plot sin(x)"))
    screen = terminal.snapshot()
    left = next(x for x in range(512) if sum(screen.dot(x, y) for y in range(256)) > 200)
    ticks = [y for y in range(256) if all(screen.dot(left + n, y) for n in range(6))]
    assert ticks[-1] - ticks[0] > 220
    beside = [label for label in screen.labels if label.x < left - 12]
    assert [float(label.text) for label in beside] == [n / 5 for n in range(-5, 6)]
    assert all(any(0 < tick - label.y < 8 for tick in ticks) for label in beside)
    below = [label.text.strip() for label in screen.labels if label.y < ticks[0] - 9]
    assert below == ["-10", "-5", "0", "5", "10"]
    assert "sin(x)" in screen.lines[1]

    terminal.receive(b"$ echo\r\n")
    assert terminal.snapshot().lines[22].startswith("$ echo")


def test_gnuplot_shows_its_whole_plot_after_the_demonstration():
    terminal = termhub.create_terminal("vdt52s")
    terminal.receive(output_of(sys.executable, "-m", "termhub.demo.plot", "--once"))
    terminal.receive(b"\x1bE\x1c$` @\r")  # (0, 128), at the power-on 30/64
    assert terminal.snapshot().dot(0, 60)
    terminal.receive(output_of(require("gnuplot"), "-e", "set term tek40xx; plot sin(x)"))
    assert "sin(x)" in terminal.snapshot().lines[1]


def test_plotutils_draws_the_same_with_and_without_its_xterm_sequences():
    screens = []
    for term in ("vt52", "xterm"):
        terminal = termhub.create_terminal("vdt52s")
        terminal.receive(output_of(require("graph"), "-T", "tek", given=b"0 0 1 1", TERM=term))
        screens.append(terminal.snapshot())
    assert screens[0].bitmap == screens[1].bitmap
    assert screens[0].dot(256, 128)  # the diagonal, in the middle of the tube
    assert screens[1].lamps == ()


def test_the_demonstration_plot_once():
    terminal = termhub.create_terminal("vdt52s")
    terminal.receive(output_of(sys.executable, "-m", "termhub.demo.plot", "--once"))
    screen = terminal.snapshot()
    assert "A DAMPED OSCILLATION" in screen.lines[0]
    assert "envelope" in [label.text for label in screen.labels]
    assert 0.03 < int.from_bytes(screen.bitmap.bits).bit_count() / (512 * 256) < 0.1  # no leak
    assert screen.lamps == ()


def test_the_demonstration_plot_marks_points():
    terminal = termhub.create_terminal("vdt52s")
    with running(terminal, sys.executable, "-m", "termhub.demo.plot") as shows:
        shows(lambda screen: screen.crosshair)
        terminal.point(192, 94)
        terminal.press("SHIFT+UP")
        terminal.type(" ")
        shows(lambda screen: screen.crosshair and screen.dot(195, 102))
        assert terminal.snapshot().lines[23] == "Marked dot 192, 102: 5.00 s, -0.50 V"
        terminal.press("PAGE")
        terminal.type("x")
        shows(lambda screen: screen.crosshair and not screen.dot(195, 102))
        terminal.type("q")
        shows(lambda screen: screen.cursor == (23, 0))
