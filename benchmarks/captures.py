"""What vim, less and dialog send to a terminal, captured from the programs themselves.

Each runs on a pty with the terminal's own terminfo entry, and gets the same keys whatever the
terminal, one at a time. So every capture of a program draws the same screens.
"""

import argparse
import os
import select
import subprocess
import sys
import termios
import time
from functools import cache
from pathlib import Path

from harness import program, scratch

import termhub

TMUX = "tmux"  # in place of a model's name
_TMUX_TERM = "tmux-256color"  # what tmux gives its programs

_TEXT = argparse.__file__
_ITEMS = [word for n in range(60) for word in (f"tag{n}", f"Item number {n}", "off")]
# The arguments, and the keys: paging, moving by lines, searching and typing.
_SCRIPTS: dict[str, tuple[list[str], list[str]]] = {
    "vim": (
        ["--clean", "-n", _TEXT],
        [*"\x06" * 25, *"j" * 40, *"\x19" * 20, "/self\r", *"n" * 10, *"oa line that is typed"],
    ),
    "less": ([_TEXT], [*" " * 15, *"j" * 40, "/self\r", *" " * 10, *"b" * 5, *"k" * 10]),
    "dialog": (["--checklist", "Which?", "20", "60", "12", *_ITEMS], [*"+ " * 40, *"-" * 30]),
}
PROGRAMS = tuple(_SCRIPTS)


@cache
def captured(name: str, model: str) -> bytes:
    """All that one of PROGRAMS sends to a model, or to TMUX. It can be sent again and again."""
    arguments, keys = _SCRIPTS[name]
    with scratch() as folder:
        environment = {"HOME": str(folder), "LC_ALL": "C", "LESSHISTFILE": "-", "TERM": _TMUX_TERM}
        size = (24, 80)
        if model != TMUX:
            terminal = termhub.create_terminal(model)
            source = terminal.model.terminfo.encode()
            subprocess.run([program("tic"), "-x", "-o", folder, "-"], input=source, check=True)
            environment |= {"TERM": terminal.term, "TERMINFO": str(folder)}
            size = terminal.size
        return _run([program(name), *arguments], environment, size, keys)


def _run(
    command: list[str], environment: dict[str, str], size: tuple[int, int], keys: list[str]
) -> bytes:
    master, slave = os.openpty()
    termios.tcsetwinsize(slave, size)
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), slave)
    command = [program("setsid"), "--ctty", *command]
    with subprocess.Popen(command, env=environment, **streams) as process:
        try:
            output = _answer(master, slave, process.pid, quiet=0.3)
            for key in keys:
                os.write(master, key.encode())
                output += _answer(master, slave, process.pid, quiet=0.005)
        finally:
            process.kill()
            os.close(master)
            os.close(slave)
    return output


def _answer(master: int, slave: int, pid: int, quiet: float) -> bytes:
    """What the program sends until it has read its keys and slept for `quiet` seconds."""
    output, deadline = b"", time.monotonic() + 20
    while time.monotonic() < deadline:
        asleep = Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].startswith("S")
        if select.select([master], [], [], quiet)[0]:
            output += os.read(master, 65536)
        elif output and asleep and not select.select([slave], [], [], 0)[0]:
            return output
    sys.exit(f"a program did not answer a key; its last output was {output[-200:]!r}")
