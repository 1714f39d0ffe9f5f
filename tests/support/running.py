"""A real program on a pty, as the host of an emulator that has no hub around it."""

import contextlib
import os
import select
import subprocess
import termios

from tests.support.programs import require
from tests.support.waiting import eventually


@contextlib.contextmanager
def running(terminal, *command, rows=24, cwd=None, **env):
    """Yields a function that passes bytes both ways until the screen meets a condition."""
    command = [require("setsid"), "--ctty", *command]
    env = {"TERM": terminal.term, "LC_ALL": "C", "LESSHISTFILE": "-", **env}
    master, slave = os.openpty()
    termios.tcsetwinsize(slave, (rows, 80))

    def shows(condition):
        def met():
            os.write(master, terminal.take_sent())
            while select.select([master], [], [], 0)[0]:
                terminal.receive(os.read(master, 65536))
            return condition(terminal.snapshot())

        def explain():
            screen = terminal.snapshot()
            return "\n".join([*screen.lines, f"cursor at {screen.cursor}"])

        eventually(met, explain)

    streams = {"stdin": slave, "stdout": slave, "stderr": slave}
    with subprocess.Popen(command, env=env, cwd=cwd, **streams) as program:
        try:
            yield shows
        finally:
            program.kill()
            os.close(master)
            os.close(slave)
