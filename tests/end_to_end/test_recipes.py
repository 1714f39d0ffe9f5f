"""docs/recipes.md, with its own configurations and commands. A pty pair is the serial cable."""

import os
import re
import select
import shlex
import subprocess
import threading
from pathlib import Path

import pytest
from playwright.sync_api import expect

import termhub
from termhub.transliterate import to_ascii
from tests.support import browsers
from tests.support.browsers import screen_of, sign_in
from tests.support.hubs import HubProcess, run_termhub
from tests.support.programs import require
from tests.support.ptys import PtyPair
from tests.support.waiting import eventually

chromium, page = browsers.chromium, browsers.page

RECIPES = (Path(__file__).parents[2] / "docs/recipes.md").read_text()


def block(title, language):
    recipe = RECIPES.partition(f"## {title}")[2]
    return re.search(rf"```{language}\n(.*?)```", recipe, re.DOTALL)[1]


def configuration(title, cable):
    text = block(title, "toml").replace("/dev/ttyUSB0", cable.path)
    return text.replace(":8023", ":0").replace('"..."', '"HASH"')


@pytest.fixture
def cable(tmp_path):
    with PtyPair(tmp_path / "ttyUSB0") as pair:
        yield pair


HARD_CODED = r"""
printf '\033]0;title\007\033[2J\033[3;10H\033[1;38;5;202m┌─ “café” ─┐\033[m\033[4;10H└\033[10b'
printf '\033[6;1H'
"""


def test_linux_on_a_real_terminal(tmp_path, cable):
    for program in ("man", "htop", "git", "less"):
        require(program)
    env = {"PATH": os.environ["PATH"], "HOME": str(tmp_path)}
    (tmp_path / ".bashrc").write_text(r"PS1='\[\e[1;32m\]ready\[\e[m\]$ '; cd" + "\n")
    (tmp_path / "box.sh").write_text(HARD_CODED, "utf-8")
    (tmp_path / "demo.1").write_text(
        ".TH DEMO 1\n.SH NAME\ndemo \\- a \\(lq\\fBbold\\fR\\(rq word\n"
    )
    for command in ("init -q", "commit -q --allow-empty -m 'Première — one'"):
        git = ["git", "-c", "user.name=Zoë", "-c", "user.email=z@example.org"]
        subprocess.run([*git, *shlex.split(command)], cwd=tmp_path, env=env, check=True)
    adm3a = termhub.create_terminal("adm3a")

    def shows(keys, *wanted):
        """The ADM-3A has these lines, and all else that the VT100 has but for the last cell."""
        adm3a.type(keys)
        os.write(cable.fd, adm3a.take_sent())

        def drawn():
            adm3a.receive(bytes(cable.poll()))
            cable.unclaimed.clear()
            ours, theirs = adm3a.snapshot(), hub.client.session("shell").screen()
            same = "".join(ours.cells)[:-1] == to_ascii("".join(theirs.cells))[:-1]
            return same and all(re.search(f"(?m){w}", "\n".join(ours.lines)) for w in wanted)

        eventually(drawn, lambda: "\n".join(adm3a.snapshot().lines))

    with HubProcess(tmp_path, configuration("Linux on a real terminal", cable), env) as hub:
        shows("", r"^ready\$$")
        assert cable.baud == 9600
        shows("echo $TERM $(locale charmap)\r", "^vt102 UTF-8$")
        shows("man -l demo.1\r", "^NAME$", '^ +demo - a "bold" word$', "Manual page")
        shows("qclear\r", r"\Aready\$$")
        shows("git log --color\r", "^commit [0-9a-f]{40}", "^Author: Zoe <", "^    Premiere - one$")
        shows("htop -d 600\r", r"^ +PID USER +PRI +NI", r"Mem\[", "^F1Help +F2Setup")
        shows("qclear\r", r"\Aready\$$")
        shows("sh box.sh\r", r'\A\n\n {9}\+- "cafe" -\+\n {9}\+{11}\n\nready\$$')


def router(cable, stop):
    """It asks for the screen's size before its first prompt, as RouterOS does, and uses colour."""
    answers = {
        rb"\r": b"\x1b[999;999H\x1b[6n",
        rb"\x1b\[24;80R": b"\x1b[H\x1b[2J\x1b[32mRouter>\x1b[m",
        rb"show version\r": b"show version\r\nRouter \x1b[1muptime\x1b[m is 3 weeks\r\nRouter>",
    }
    while not stop.is_set():
        select.select([cable.fd], [], [], 0.05)
        for asked, answer in answers.items():
            if re.fullmatch(asked, cable.poll()):
                cable.unclaimed.clear()
                os.write(cable.fd, answer)


def test_a_routers_console(tmp_path, cable, page):
    title, stop = "A router's console", threading.Event()
    device = threading.Thread(target=router, args=(cable, stop))
    device.start()
    try:
        with HubProcess(tmp_path, configuration(title, cable)) as hub:
            sign_in(page, f"http://127.0.0.1:{hub.port('web')}/#/sessions/router", "ada")
            screen = screen_of(page, "router")
            for command in block(title, "sh").splitlines():
                done = run_termhub(*shlex.split(command)[1:], cwd=tmp_path)
                assert done.returncode == 0, done.stderr
            wanted = ["Router>show version", "Router uptime is 3 weeks", "Router>"]
            assert done.stdout.splitlines()[:3] == wanted
            expect(screen).to_contain_text(wanted[1])
            expect(screen.locator(".bold")).to_have_text("uptime")

            os.write(cable.fd, b"\r\n\x1b#6\x1b[7mWIDE")
            wide, single = screen.locator(".reverse"), screen.locator(".bold")
            expect(wide).to_have_text("WIDE")
            widths = wide.bounding_box()["width"] / 4, single.bounding_box()["width"] / 6
            assert widths[0] == pytest.approx(2 * widths[1], rel=0.05)
    finally:
        stop.set()
        device.join()
