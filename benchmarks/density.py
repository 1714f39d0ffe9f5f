"""What a session costs while nothing happens: its memory beside tmux's, and the hub's CPU."""

import argparse
import inspect
import time
from functools import partial

from harness import (
    Tmux,
    allow_descriptors,
    cpu_seconds,
    hub,
    in_turn,
    report,
    resident_kilobytes,
    scratch,
    wait_until,
)

FEW, MANY = 100, 1000  # a session's memory is the slope between these
FULL_SCREEN, FULL_SCROLLBACK = 24, 1024  # lines
_MODELS = ("adm42", "vt100")


def _printing(lines: int) -> list[str]:
    """Full rows of real text, since a screen that compresses well takes less memory."""
    files = f"{argparse.__file__} {inspect.__file__}"
    text = f"cat {files} | tr -s ' \\n' ' ' | fold -w79 | head -c {lines * 80 - 1}"
    return ["sh", "-c", f"{text}; exec cat"]


def _idle_hub(model: str, count: int, lines: int, idle_for: float = 0) -> tuple[int, float, float]:
    """Its kilobytes, the seconds until every screen was full, and its CPU seconds when idle."""
    configuration = (
        f'[sessions.s]\nmodel = "{model}"\ncommand = {_printing(lines)}\ncount = {count}'
    )
    began = time.monotonic()
    with scratch() as folder, hub(folder, configuration) as running:
        wait_until(lambda: all(s["bytes_in"] >= lines * 80 for s in running.client.list()), "text")
        started = time.monotonic() - began
        time.sleep(6)  # the sessions are stored meanwhile
        before = cpu_seconds(running.pid)
        time.sleep(idle_for)
        return resident_kilobytes(running.pid), started, cpu_seconds(running.pid) - before


def _session_size(model: str, lines: int) -> float:
    return (_idle_hub(model, MANY, lines)[0] - _idle_hub(model, FEW, lines)[0]) / (MANY - FEW)


def _tmux_session_size(lines: int) -> float:
    with scratch() as folder, Tmux(folder) as tmux:
        sizes = []
        for count in (FEW, MANY - FEW):
            for _ in range(count):
                tmux.new(*_printing(lines))
            time.sleep(2)
            sizes.append(resident_kilobytes(int(tmux("display", "-p", "#{pid}"))))
    return (sizes[1] - sizes[0]) / (MANY - FEW)


def memory(rounds: int) -> None:
    allow_descriptors()
    for title, lines in (("a full screen", FULL_SCREEN), ("full scrollback", FULL_SCROLLBACK)):
        runs = {model: partial(_session_size, model, lines) for model in _MODELS}
        sizes = in_turn(rounds, runs | {"tmux": partial(_tmux_session_size, lines)})
        theirs = sizes.pop("tmux")
        report(
            f"memory for each session with {title}",
            ", ".join(f"{model} {size:.1f} kB" for model, size in sizes.items()),
            f"tmux {theirs:.1f} kB",
            "1 x",
            max(sizes.values()) < theirs,
        )


def when_idle(_rounds: int) -> None:
    allow_descriptors()
    for count in (1, 1000):
        size, started, cpu = _idle_hub("adm42", count, FULL_SCREEN, idle_for=10)
        figures = f"{size / 1000:.0f} MB; started in {started:.1f} s; {cpu / 10:.1%} of a core"
        report(f"idle hub, programs: {count}", figures)
