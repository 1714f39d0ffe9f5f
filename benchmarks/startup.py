"""How long the scripting commands take, from start to exit."""

import subprocess
import sys
import time
from functools import partial

from harness import hub, in_turn, report, scratch


def _seconds(*words: object) -> float:
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "termhub", *map(str, words)], check=True, capture_output=True
    )
    return time.perf_counter() - began


def of_commands(rounds: int) -> None:
    commands = {
        "list": (),
        "screen": ("s",),
        "type": ("s", "x"),
        "press": ("s", "up"),
        "wait": ("s", "x"),
    }
    with (
        scratch() as folder,
        hub(folder, '[sessions.s]\nmodel = "adm42"\ncommand = "cat"') as running,
    ):
        running.client.session("s").wait(connected=True)
        runs = {
            name: partial(_seconds, name, "-c", running.config, *rest)
            for name, rest in commands.items()
        }
        slowest = max(in_turn(rounds, runs).values())
    report(f"the slowest of {', '.join(commands)}", f"{slowest:.2f} s", "", "0.3 s", slowest < 0.3)
