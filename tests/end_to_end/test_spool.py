"""`termhub spool` against a real hub, a dead one, and what `termhub run` leaves."""

import json
import os
import pty
import re
import resource
import shlex
import socket
import subprocess

from tests.support.hubs import TERMHUB, HubProcess, run_termhub
from tests.support.printing import job, session_table
from tests.support.programs import require
from tests.support.ptys import FarEnd
from tests.support.waiting import eventually

REPORT = b"R\bRE\bEPORT\r\n\0\x1b]0;x\x07\r\fa\tb\r\n"


def call(hub):
    def port():
        return re.search(r"waiting on .*:(\d+)", hub.client.list()[0]["line"]["text"])

    return socket.create_connection(("127.0.0.1", int(eventually(port)[1])), timeout=30)


def states(hub):
    return [entry["state"] for entry in hub.client.call("spool-list")]


def test_commands_with_a_hub_and_after_its_crash(tmp_path):
    text = "spool.idle_time = 600\n" + session_table("a", extra='printer = ["false"]')
    with HubProcess(tmp_path, text) as hub, call(hub) as host:
        host.sendall(job(REPORT) + job(b"spoilt") + b"\x1bWunfinish")
        eventually(lambda: states(hub) == ["queued", "queued", "open"])
        assert hub.run("spool cancel", 2).stdout == "cancelled 1 print job\n"
        assert hub.run("spool purge").stdout == "removed 1 print job; kept 2 unfinished\n"
        assert hub.run("spool retry", 1).returncode == 0
        table = run_termhub("spool", "-c", hub.config, "list").stdout.splitlines()
        state = r"queued; (sent \d+ times; )?false .* 1"
        assert re.fullmatch(rf"1 +a +\S+ \S+ +printer controller +26 +{state}", table[1])
        assert hub.run("spool show", 1, "--raw", text=False).stdout == REPORT
        assert hub.run("spool show", 1, "--pdf", tmp_path / "out.pdf").stdout == ""
        pdf = subprocess.check_output([require("pdftotext"), tmp_path / "out.pdf", "-"], text=True)
        assert pdf.count("\f") == 2 and "PORT" in pdf
        missing = hub.run("spool show", 2, "--pdf", tmp_path / "none.pdf")
        assert (missing.returncode, missing.stderr) == (1, "termhub: there is no print job 2\n")
        assert not (tmp_path / "none.pdf").exists()

        hub.kill()
        (tmp_path / "state/spool/00000009.job").write_text("rubbish")
        before = {path: path.read_bytes() for path in (tmp_path / "state/spool").iterdir()}
        listing = hub.run("spool list", "--json")
        assert [(x["id"], x["cut_short"]) for x in json.loads(listing.stdout)] == [
            (1, False),
            (3, True),
        ]
        assert "00000009.job is left out" in listing.stderr
        assert hub.run("spool show", 1).stdout == "REPORT\n0;x\n\na       b\n"
        assert "no hub is running" in hub.run("spool purge").stderr
        assert {path: path.read_bytes() for path in (tmp_path / "state/spool").iterdir()} == before


def test_a_disk_that_takes_no_more(tmp_path):
    """The kernel writes a part of what it is given, and refuses the rest."""
    data = b"".join(b"%07d\n" % number for number in range(50_000))
    text = "spool.idle_time = 600\n" + session_table("a")
    with HubProcess(tmp_path, text) as hub, call(hub) as host:
        limits = resource.prlimit(hub.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(hub.process.pid, resource.RLIMIT_FSIZE, (100_001, limits[1]))
        host.sendall(b"\x1bW" + data[:99_000])
        eventually(lambda: [x["size"] for x in hub.client.call("spool-list")] == [99_000])
        host.sendall(data[99_000:101_000])
        assert eventually(lambda: hub.client.list()[0]["troubles"]) == [
            "printer: the spool cannot be written (file too large)"
        ]
        host.sendall(data[101_000:102_000])
        assert host.recv(1) == b"\x13"
        resource.prlimit(hub.process.pid, resource.RLIMIT_FSIZE, limits)
        assert host.recv(1) == b"\x11"
        host.sendall(data[102_000:] + b"\x1bX")
        eventually(lambda: states(hub) == ["stored"])
        assert hub.run("spool show", 1, "--raw", text=False).stdout == data


def in_a_window(*arguments, env):
    """All that a command shows. `run` waits for RETURN after a program that ended at once."""
    master, slave = pty.openpty()
    os.set_blocking(master, False)
    window = FarEnd(master)
    process = subprocess.Popen(
        [*TERMHUB, *arguments], stdin=slave, stdout=slave, stderr=slave, env=env
    )

    def ended():
        if b"leaves" in window.poll():
            os.write(master, b"\r")
        return process.poll() is not None

    try:
        eventually(ended, window.poll)
        return window.poll().decode(errors="replace")
    finally:
        process.kill()
        process.wait()
        os.close(master)
        os.close(slave)


def test_run_keeps_what_was_printed(tmp_path):
    env = os.environ | {"XDG_STATE_HOME": str(tmp_path / "my state"), "TERM": "xterm"}
    in_a_window("run", "elite3052", "--", "true", env=env)
    assert not (tmp_path / "my state").exists()

    script = r"printf '\033Wone\033X\033W'; seq 30000"
    shown = in_a_window("run", "elite3052", "--", "sh", "-c", script, env=env)
    hint = shlex.split(re.search(r"kept 2 print jobs; see `termhub (.*)`", shown)[1])
    assert len(run_termhub(*hint).stdout.splitlines()) == 3
    text = run_termhub("spool", "show", 2, *hint[2:]).stdout
    assert text.split() == [str(number) for number in range(1, 30001)]
    assert "to a file or a pipe" in in_a_window("spool", "show", "1", "--raw", *hint[2:], env=env)
