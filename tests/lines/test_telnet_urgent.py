"""Telnet's Synch (RFC 854) on a line: IAC DM, with one of the two sent as urgent data."""

import socket
import subprocess

import pytest

from termhub.lines import Speed
from tests.support.programs import require
from tests.support.waiting import until


async def test_ctrl_c_at_a_real_telnetd_shows_only_its_echo(start, board, tmp_path):
    login = tmp_path / "login"
    login.write_text("#!/bin/sh\ntrap 'echo caught' INT\nprintf ready\nread a\nread b\n")
    login.chmod(0o755)
    line, notes = start(f"telnet://127.0.0.1:{board.port}", env=(("TERM", "vt100"),))
    sock = (await board.answer()).sock
    sock.setblocking(True)
    command = [require("telnetd"), "--no-hostinfo", "--exec-login", login]
    with subprocess.Popen(command, stdin=sock, stdout=sock) as telnetd:
        try:
            await notes.sees(b"ready")
            line.write(b"\x03")
            await notes.sees(b"caught")
        finally:
            telnetd.kill()
    assert notes.data.partition(b"ready")[2].startswith(b"^Ccaught")


@pytest.mark.parametrize(("urgent", "rest"), [(b"\xff", b"\xf2"), (b"\xff\xf2", b"")])
@pytest.mark.parametrize("pace", [False, True])
async def test_a_synch_discards_only_what_a_paced_line_has_yet_to_read(
    start, board, urgent, rest, pace
):
    _, notes = start(f"telnet://127.0.0.1:{board.port}", speed=Speed(9600), pace=pace)
    host = await board.answer()
    await notes.up()
    await host.send(b"x" * 20_000)
    await notes.sees(b"x")
    host.sock.send(urgent, socket.MSG_OOB)
    await host.send(rest + b"prompt")
    await notes.sees(b"prompt")
    assert notes.data.lstrip(b"x") == b"prompt"
    assert (len(notes.data) < 20_000) == pace


async def test_an_urgent_byte_on_plain_tcp_is_a_byte_like_any_other(start, board):
    _, notes = start(f"tcp://127.0.0.1:{board.port}")
    host = await board.answer()
    await notes.up()
    host.sock.send(b"ab", socket.MSG_OOB)
    await host.send(b"c")
    await until(lambda: notes.data.endswith(b"c"))
    assert notes.data == b"abc"
