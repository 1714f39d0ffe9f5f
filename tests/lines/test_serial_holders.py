"""A serial port that another program has: the line names it, and leaves the port alone."""

import os
import subprocess

import pytest

from termhub.lines.serial import holders
from tests.support.programs import require
from tests.support.waiting import until
from tests.support.windows import Window


@pytest.mark.parametrize(
    ("program", "options", "ready"),
    [("minicom", ["-o", "-b", "2400", "-D"], "Port "), ("picocom", ["-b", "2400"], "ready")],
)
async def test_a_terminal_program_keeps_its_port(start, cable, program, options, ready):
    with Window([require(program), *options, cable.path]) as window:
        window.expect(ready)
        _, notes = start(cable.path)
        await notes.says(f"in use by {program} (process {window.process.pid})")
        await cable.send(b"every byte of this")
        window.expect("every byte of this")
        assert (notes.data, cable.baud) == (b"", 2400)
        window.process.kill()
        await notes.up()
        await cable.send(b"ours")
        await until(lambda: notes.data == b"ours")


async def test_a_lock_file_counts_while_its_owner_lives(start, cable, tmp_path, monkeypatch):
    monkeypatch.setattr(holders, "LOCK_FOLDERS", (tmp_path,))
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as cat:
        device = os.path.realpath(cable.path).rpartition("/")[2]
        (tmp_path / f"LCK..{device}").write_text(f"{cat.pid:10} minicom ada\n")
        _, notes = start(cable.path)
        await notes.says(f"(process {cat.pid})")
        cat.communicate()
        await notes.up()
