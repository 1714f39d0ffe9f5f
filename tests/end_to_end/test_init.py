"""The first commands that a new user runs: init, completion and --version."""

import os
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import asyncssh
import pytest

from termhub.config.loader import load_config
from tests.support.hubs import HubProcess, run_termhub
from tests.support.programs import require


@pytest.fixture(autouse=True)
def no_named_configuration(monkeypatch):
    monkeypatch.delenv("TERMHUB_CONFIG", raising=False)


async def test_what_init_writes_lets_its_user_into_a_shell(tmp_path):
    told = run_termhub("init", cwd=tmp_path).stdout
    user, password = re.search(r"User: (\S+) +Password: (\S+)", told).groups()
    path = tmp_path / "hub.toml"
    assert path.stat().st_mode & 0o777 == 0o600
    assert password not in path.read_text()
    checked = run_termhub("check", "-c", path)
    assert (checked.returncode, checked.stderr) == (0, "")

    assert f"http://{load_config(path).web.listen}/" in told
    assert load_config(path).web.listen.is_loopback

    path.write_text(path.read_text().replace(":2222", ":0").replace(":8023", ":0"))
    with HubProcess(tmp_path) as hub:
        login = {"username": user, "password": password, "client_keys": None, "config": None}
        async with asyncssh.connect("127.0.0.1", hub.port("ssh"), known_hosts=None, **login) as ssh:
            shell = await ssh.create_process("shell", term_type="xterm", term_size=(80, 25))
            shell.stdin.write("echo $((6 * 7000 + 42))\r")
            await shell.stdout.readuntil("42042")


def test_every_suggested_setting_is_valid(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    path = tmp_path / ".ssh/hub.toml"
    assert run_termhub("init", path, "--state-dir", '/var/lib/a "b"').returncode == 0
    for name in ("authorized_keys", "guest.pub"):
        path.with_name(name).touch()
    path.write_text(re.sub(r"(?m)^#(?=\S)", "", path.read_text()))
    config = load_config(path)
    assert config.state_dir == Path('/var/lib/a "b"')
    assert list(config.sessions) == ["shell", "pdp", "simh", "board"]


def test_init_overwrites_nothing_and_follows_no_link(tmp_path):
    (kept := tmp_path / "kept.toml").write_text("mine")
    (link := tmp_path / "link.toml").symlink_to(tmp_path / "elsewhere")
    for path in (kept, link):
        result = run_termhub("init", path)
        assert (result.returncode, result.stdout) == (1, "")
        assert f"{path} exists already" in result.stderr
    assert kept.read_text() == "mine"
    assert not link.exists()


def test_the_version_is_the_projects():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    assert run_termhub("--version").stdout == f"termhub {project['version']}\n"


def bash_completes(*lines):
    """What bash's completion function offers at the end of each line."""
    script = 'eval "$(termhub completion bash)"; f=$(complete -p termhub | grep -o "_termhub\\w*")'
    for line in lines:
        words = shlex.split(line)
        script += (
            f"\nCOMPREPLY=() COMP_WORDS=({shlex.join(words)}) COMP_CWORD={len(words) - 1}"
            '\n$f termhub; echo "${COMPREPLY[*]}"'
        )
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    command = [require("bash"), "--norc", "-c", script]
    return subprocess.check_output(command, env=env, text=True).splitlines()


def test_bash_completes_commands_options_models_and_sessions(tmp_path):
    with HubProcess(tmp_path, '[sessions.payroll]\nmodel = "raw"\nline = "listen://0"') as hub:
        assert bash_completes(
            "termhub att",
            "termhub list --j",
            "termhub run del",
            f"termhub attach -c {hub.config} p",
        ) == ["attach", "--json", "delta5000", "payroll"]


@pytest.mark.parametrize(("shell", "hook"), [("zsh", "compdef"), ("fish", "--command termhub")])
def test_the_other_shells_have_a_script(shell, hook):
    script = run_termhub("completion", shell).stdout
    assert hook in script
    assert f"_TERMHUB_COMPLETE={shell}_complete" in script
