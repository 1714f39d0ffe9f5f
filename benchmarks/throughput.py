"""How fast output is taken: from a pty beside tmux, and through the Python API beside pyte."""

import random
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pyte
from captures import PROGRAMS, TMUX, captured
from harness import Hub, Tmux, hub, in_turn, report, scratch, wait_until

import termhub

SIZE = 10_000_000
ADDRESSES: dict[str, Callable[[int, int], bytes]] = {
    "adm42": lambda row, column: b"\x1b=%c%c" % (32 + row, 32 + column),
    "elite3052": lambda row, column: b"\x1bY%c%c" % (32 + row, 32 + column),
    "esp6310": lambda row, column: b"\x1b\x11%c%c" % (column, 96 + row),
    "tvi925": lambda row, column: b"\x1b=%c%c" % (32 + row, 32 + column),
    "vdt52s": lambda row, column: b"\x1bY%c%c" % (32 + row, 32 + column),
    "delta5000": lambda row, column: b"\x0eN%c%c" % (127 - column, 127 - row),
    "ansi": lambda row, column: b"\x1b[%d;%dH" % (row + 1, column + 1),
}
ADDRESSES["vt100"] = ADDRESSES["ansi"]
MODELS = [name for name in ADDRESSES if name != "ansi"]
_DROPPING = ("adm42", "elite3052")  # measured with `ansi = "drop"` too
_REPEATS = 100  # of a capture
_END = b"\r\nTHE END"

# A pty holds only some kilobytes, so the time to write is the time to be read.
WRITER = """
import os, sys, time, tty
tty.setraw(0)
data, began = memoryview(open(sys.argv[1], "rb").read()), time.perf_counter()
while data:
    data = data[os.write(1, data[:65536]):]
with open(sys.argv[2], "w") as result:
    print(time.perf_counter() - began, file=result)
while os.read(0, 4096):  # tmux answers vim's questions
    pass
"""


def _words(chance: random.Random, length: int) -> bytes:
    return bytes(chance.choices(b"etaoin shrdlu cmfwyp ETAOIN 0123456789.,", k=length))


def scrolling(_model: str, size: int = SIZE) -> bytes:
    """Lines of 10 to 79 characters."""
    chance = random.Random(1)
    block = b"".join(_words(chance, chance.randint(10, 79)) + b"\r\n" for _ in range(2000))
    return block * round(size / len(block)) + b"THE END"


def addressed(model: str, size: int = SIZE // 2) -> bytes:
    """A cursor address, then 5 to 30 characters: the same operations for every model."""
    chance, address = random.Random(2), ADDRESSES[model]
    block = b"".join(
        address(chance.randrange(24), chance.randrange(48)) + _words(chance, chance.randint(5, 30))
        for _ in range(4000)
    )
    return block * round(size / 86_000) + address(0, 0) + b"THE END"


def _through_pty(
    folder: Path, data: bytes, start: Callable[[list[str]], Callable[[], None]]
) -> float:
    source, result = folder / "load", folder / "seconds"
    source.write_bytes(data)
    result.write_text("")
    finish = start([sys.executable, "-c", WRITER, str(source), str(result)])
    wait_until(result.read_text, "the writer")
    finish()
    return float(result.read_text())


def _in_session(running: Hub, name: str, command: list[str]) -> Callable[[], None]:
    model, _, ansi = name.partition(", ansi = ")
    session = running.client.new("load", model, command=command, **({"ansi": ansi} if ansi else {}))
    return lambda: (session.wait("THE END"), session.close())[0]


def _in_tmux(tmux: Tmux, command: list[str]) -> Callable[[], None]:
    def finish() -> None:
        wait_until(lambda: "THE END" in tmux("capture-pane", "-p", "-t", "load"), "tmux")
        tmux("kill-session", "-t", "load")

    tmux.new("-s", "load", *command)
    return finish


def _beside_tmux(rounds: int, measure: str, data: dict[str, bytes], target: float) -> None:
    with scratch() as folder, hub(folder, "") as running, Tmux(folder) as tmux:
        tmux.new("cat")
        starts = {name: partial(_in_session, running, name) for name in data}
        starts[TMUX] = partial(_in_tmux, tmux)
        runs = {name: partial(_through_pty, folder, data[name], starts[name]) for name in data}
        _compare(measure, in_turn(rounds, runs), data, TMUX, target)


def of_programs(rounds: int) -> None:
    for name in PROGRAMS:
        data = {model: captured(name, model) * _REPEATS + _END for model in (*MODELS, TMUX)}
        _beside_tmux(rounds, f"{name} from a pty", data, 0.3)


def of_scrolling(rounds: int) -> None:
    names = [*MODELS, *(f"{model}, ansi = drop" for model in _DROPPING), TMUX]
    _beside_tmux(rounds, "scrolling from a pty", dict.fromkeys(names, scrolling(TMUX)), 1.2)


def _feed(receive: Callable[[bytes], object], data: bytes) -> float:
    began = time.perf_counter()
    for start in range(0, len(data), 65536):
        receive(data[start : start + 65536])
    return time.perf_counter() - began


def _through_api(model: str, data: bytes) -> float:
    if model == "ansi":
        return _feed(pyte.ByteStream(pyte.Screen(80, 24)).feed, data)
    terminal = termhub.create_terminal(model)
    seconds = _feed(terminal.receive, data)
    assert "THE END" in "".join(terminal.snapshot().lines)
    return seconds


def through_the_api(rounds: int) -> None:
    for load, target in ((scrolling, 20), (addressed, 4)):
        data = {model: load(model, 1_000_000) for model in ADDRESSES}
        seconds = in_turn(rounds, {name: partial(_through_api, name, data[name]) for name in data})
        _compare(f"{load.__name__} through the API", seconds, data, "ansi", target)
        sizes = {
            size: partial(_through_api, "adm42", load("adm42", size * 10**6)) for size in (1, 10)
        }
        small, large = in_turn(rounds, {str(size): run for size, run in sizes.items()}).values()
        report(f"{load.__name__}, time for 10 MB against 1 MB", f"{large / small:.1f} x")


def _compare(
    measure: str, seconds: dict[str, float], data: dict[str, bytes], peer: str, target: float
) -> None:
    """Terminals need different numbers of bytes for the same screens, so there are two ratios."""
    rates = {name: len(data[name]) / seconds[name] / 1e6 for name in data}
    theirs = f"{TMUX if peer == TMUX else 'pyte'} {rates[peer]:.1f} MB/s"
    for name in (name for name in data if name != peer):
        by_bytes, by_screens = rates[name] / rates[peer], seconds[peer] / seconds[name]
        ours = f"{rates[name]:.1f} MB/s: {by_bytes:.2f} x in bytes, {by_screens:.2f} x in screens"
        wanted = "" if name == "delta5000" else f"{target:g} x"  # it is for the models with a grid
        report(f"{measure}, {name}", ours, theirs, wanted, by_screens >= target)
