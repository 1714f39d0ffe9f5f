"""docs/tutorial.md, with its own commands and configuration. A pty pair is the serial cable."""

import os
import re
import shlex
from pathlib import Path

from click.testing import CliRunner

from termhub.cli import termhub
from tests.support.hubs import TERMHUB
from tests.support.ptys import PtyPair
from tests.support.waiting import eventually
from tests.support.windows import Window

TUTORIAL = (Path(__file__).parents[2] / "docs/tutorial.md").read_text()
COMMANDS = [shlex.split(line) for line in re.findall(r"(?m)^termhub (.*)", TUTORIAL)]
SESSION = re.search(r"```toml\n(.*?)```", TUTORIAL, re.DOTALL)[1]


def test_from_the_demonstration_to_a_host_of_ones_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    monkeypatch.delenv("TERMHUB_CONFIG", raising=False)
    commands = iter(COMMANDS)

    def run_next():
        done = CliRunner().invoke(termhub, next(commands), catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return done.output

    def open_next():
        return Window([*TERMHUB, *next(commands)], rows=26)

    def leave(window, keys):
        window.send(keys)
        assert window.exit_status() == 0, window.text

    with open_next() as demonstration:
        demonstration.expect("Ctrl-C stops the hub")
        assert "adm42" in run_next()
        with open_next() as window:
            window.expect("Try 1")
            leave(window, "\x1cd")
        run_next()
        run_next()
        assert "\n6502\n" in run_next()
        leave(demonstration, "\x03")

    assert "Password" in run_next()
    config = tmp_path / "hub.toml"
    config.write_text(re.sub(r":(2222|8023)", ":0", config.read_text()))
    with open_next() as hub, PtyPair(tmp_path / "ttyUSB0") as cable:
        hub.expect("web: listening")
        config.write_text(config.read_text() + SESSION.replace("/dev/ttyUSB0", cable.path))
        assert "mine" in run_next()
        assert re.search(r"mine +adm3a", run_next())
        with open_next() as window:
            window.expect("mine (adm3a)")
            window.send("\r")
            eventually(lambda: cable.poll() == b"\r")
            os.write(cable.fd, b"\r\nA>")
            window.expect("A>")
        leave(hub, "\x03")
    assert list(commands) == []
