"""The units in deploy/, and the hub's side of systemd's protocols. No systemd is running."""

import os
import re
import signal
import socket
import subprocess
import time
import urllib.request
from pathlib import Path

import pytest

import termhub
from tests.support.hubs import PASSWORD, TERMHUB, HubProcess, write_config
from tests.support.ports import dial, free_port
from tests.support.programs import require
from tests.support.waiting import TIMEOUT, eventually

DEPLOY = Path(__file__).parents[2] / "deploy"
UNIT = DEPLOY / "system/termhub.service"
SHELL = '[sessions.shell]\nmodel = "adm42"\nSHELL\n'


def analyze(*arguments, **options):
    command = [require("systemd-analyze"), *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True, **options)


def setting(unit, key):
    return " ".join(re.findall(rf"^{key}=(.*)", unit.read_text(), re.MULTILINE))


def read_until(sock, wanted):
    received = b""
    while wanted not in received:
        data = sock.recv(65536)
        assert data, received
        received += data
    return received


class Wrapped(HubProcess):
    """A hub that another program starts."""

    def __init__(self, folder, text, *wrapper, poke=None):
        super().__init__(folder, text)
        self._wrapper, self._poke = wrapper, poke

    def __enter__(self):
        command = [*self._wrapper, *TERMHUB, "serve", "-c", self.config]
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log)
        try:
            if self._poke:
                eventually(lambda: "Listening on" in self.log.read_text())
                self.first_caller = eventually(self._call)
            eventually(self._answers, self.log.read_text)
        except BaseException:
            self.kill()
            raise
        return self

    def _call(self):
        try:
            return dial(self._poke)
        except ConnectionRefusedError:
            return None


# The units


@pytest.mark.parametrize("kind", ["system", "user"])
def test_the_units_verify(kind, tmp_path):
    units = [path for path in (DEPLOY / kind).iterdir() if path.suffix != ".sysusers"]
    env = os.environ | {"XDG_RUNTIME_DIR": str(tmp_path)}
    result = analyze(f"--{kind}", "verify", *units, env=env)
    assert "termhub" not in result.stdout + result.stderr


def test_the_system_unit_is_hardened():
    report = analyze("security", "--offline=true", UNIT).stdout
    assert float(re.search(r"exposure level for termhub.service: ([\d.]+)", report)[1]) <= 3.0


def test_each_socket_is_named_for_its_table():
    names = {unit.name: setting(unit, "FileDescriptorName") for unit in DEPLOY.glob("*/*.socket")}
    assert names == {f"termhub-{place}.socket": place for place in ("ssh", "telnet", "web")}


def test_sysusers_makes_the_units_user(tmp_path):
    (tmp_path / "etc").mkdir()
    command = [require("systemd-sysusers"), "--dry-run", f"--root={tmp_path}"]
    result = subprocess.run(
        [*command, DEPLOY / "system/termhub.sysusers"], capture_output=True, text=True, check=True
    )
    assert f"Creating user '{setting(UNIT, 'User')}'" in result.stderr


def allowed_calls():
    groups = {}
    for block in analyze("syscall-filter").stdout.split("\n\n"):
        name, *members = re.findall(r"^\s*(@?[\w-]+)$", block, re.MULTILINE) or [""]
        groups[name] = members

    def expand(names):
        return {
            call for name in names for call in (expand(groups[name]) if name in groups else [name])
        }

    return expand(setting(UNIT, "SystemCallFilter").split())


def test_a_working_hub_stays_within_the_hardening(tmp_path, monkeypatch):
    """Traced through tic, a pty, a serial line, Argon2's cffi and a socket in /proc/self/fd."""
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.setenv("HOME", str(tmp_path))
    state, trace = tmp_path / ("long" * 25), tmp_path / "trace"
    host, device = os.openpty()
    text = f"""
state_dir = "{state}"
[ssh]
listen = 0
[telnet]
listen = 0
[metrics]
listen = 0
[users.ada]
password_hash = "HASH"
admin = true
[sessions.serial]
model = "adm42"
line = "{os.ttyname(device)}"
{SHELL}"""
    # With -D the hub is our child, and gets the SIGTERM.
    with Wrapped(tmp_path, text, require("strace"), "-D", "-f", "-qq", "-o", trace) as hub:
        with dial(hub.port("telnet")) as operator:
            read_until(operator, b"login: ")
            operator.sendall(f"ada\r{PASSWORD}\r".encode())
            read_until(operator, b"serial")
        hub.client.session("shell").type("tput cols\r")
        hub.client.session("shell").wait("80")
        hub.client.session("serial").wait(connected=True)  # opening a port empties its input
        os.write(host, b"READY")
        hub.client.session("serial").wait("READY")
        urllib.request.urlopen(f"http://127.0.0.1:{hub.port('metrics')}/metrics").close()
        hub.client.reload()
    os.close(host)
    os.close(device)
    calls = trace.read_text()

    used = set(re.findall(r"^\d+ +([a-z_0-9]+)\(", calls, re.MULTILINE))
    assert {"execve", "pidfd_open"} <= used
    assert used <= allowed_calls()
    # glibc asks netlink for the machine's addresses, and does without an answer.
    families = set(re.findall(r"socket\((AF_\w+)", calls)) - {"AF_NETLINK"}
    assert families <= set(setting(UNIT, "RestrictAddressFamilies").split())
    written = set(re.findall(r'openat\(AT_FDCWD, "(/[^"]+)", O_(?:WRONLY|RDWR)', calls))
    permitted = (str(tmp_path), "/dev/pts/", "/dev/ptmx", "/dev/tty", "/dev/null", "/tmp/")
    assert "/dev/ptmx" in written
    assert not [path for path in written if not path.startswith(permitted)]


# Notification


class Manager:
    """The other end of NOTIFY_SOCKET."""

    def __init__(self, name):
        self._sock = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._sock.bind(name.replace("@", "\0"))
        self._sock.settimeout(TIMEOUT)
        self.env = os.environ | {"NOTIFY_SOCKET": name}

    def next(self):
        return dict(line.split("=", 1) for line in self._sock.recv(4096).decode().split("\n"))


def test_start_reload_and_stop_are_told(tmp_path):
    manager = Manager(str(tmp_path / "n"))
    with HubProcess(tmp_path, SHELL, manager.env) as hub:
        assert manager.next() == {"READY": "1", "STATUS": ""}

        write_config(tmp_path, SHELL + SHELL.replace(".shell", ".second"))
        before = time.monotonic()
        hub.process.send_signal(signal.SIGHUP)
        news = manager.next()
        assert news["RELOADING"] == "1"
        assert before <= int(news["MONOTONIC_USEC"]) / 1e6 <= time.monotonic()
        assert manager.next() == {"READY": "1", "STATUS": ""}
        assert len(hub.client.list()) == 2

        write_config(tmp_path, SHELL + "modle = 1")
        assert hub.run("reload").returncode == 2
        assert "RELOADING" in manager.next()
        news = manager.next()
        assert news["READY"] == "1"
        assert "refused" in news["STATUS"]
    assert manager.next() == {"STOPPING": "1"}


def test_a_restart_is_told_as_a_reload_and_the_new_hub_feeds_the_watchdog(tmp_path):
    manager = Manager(str(tmp_path / "n"))
    with HubProcess(tmp_path, SHELL, manager.env | {"WATCHDOG_USEC": "1500000"}) as hub:
        hub.client.restart()
        told = []
        while told.count("READY") < 2 or told[-1] != "WATCHDOG":
            told.append(next(iter(manager.next())))
        assert [word for word in told if word != "WATCHDOG"] == ["READY", "RELOADING", "READY"]


def test_the_watchdog_is_fed_and_no_program_learns_of_systemd(tmp_path):
    manager = Manager(f"@termhub-test-{os.getpid()}")
    extra = {"WATCHDOG_USEC": "150000", "JOURNAL_STREAM": "1:2", "INVOCATION_ID": "0" * 32}
    dump = 'command = ["sh", "-c", "env > $0.new; mv $0.new $0; exec cat", "{0}"]\ncwd = "."\n'
    text = (
        f'[sessions.a]\nmodel = "adm42"\n{dump.format("session")}'
        f"[buses.b]\n{dump.format('bus')}"
        f'[consoles.c]\nterm = "vt100"\n{dump.format("console")}'
    )
    with HubProcess(tmp_path, text, manager.env | extra):
        assert "READY" in manager.next()
        assert [manager.next() for _ in range(4)] == [{"WATCHDOG": "1"}] * 4
        for name in ("session", "bus", "console"):
            eventually((tmp_path / name).exists)
            variables = re.findall(r"^\w+", (tmp_path / name).read_text(), re.MULTILINE)
            assert "PATH" in variables
            assert not {"NOTIFY_SOCKET", *extra} & set(variables)


def test_sigterm_tells_operators_and_outlasts_no_program(tmp_path):
    stubborn = """command = ["sh", "-c", "trap '' HUP TERM; echo $$ >> pids; exec sleep 300"]"""
    text = f"""
        [sessions.s]
        model = "adm42"
        {stubborn}
        cwd = "."
        count = 3
        telnet = 0
        anonymous = true
        [buses.b]
        {stubborn}
        cwd = "."
        [consoles.c]
        term = "vt100"
        {stubborn}
        cwd = "."
    """
    (pids := tmp_path / "pids").touch()
    with HubProcess(tmp_path, text) as hub, dial(hub.port("sessions.s1.telnet")) as operator:
        eventually(lambda: len(pids.read_text().split()) == 5 and hub.client.list()[0]["operators"])
        hub.process.terminate()
        assert hub.process.wait(5) == 0
        read_until(operator, b"the hub is stopping")
    assert not [pid for pid in pids.read_text().split() if Path("/proc", pid).exists()]


# Sockets


def activate(**ports):
    listens = [f"--listen=127.0.0.1:{port}" for port in ports.values()]
    return [require("systemd-socket-activate"), *listens, f"--fdname={':'.join(ports)}"]


def test_activated_sockets_are_served_and_kept_from_programs(tmp_path):
    ports = {name: free_port() for name in ("ssh", "telnet", "web", "other", "metrics")}
    text = "[ssh]\nlisten = 22\n[telnet]\nlisten = 23\n[web]\nlisten = 443\n"
    text += f"{SHELL}telnet = {ports['other']}\n"
    with Wrapped(tmp_path, text, *activate(**ports), poke=ports["ssh"]) as hub:
        with hub.first_caller:  # whose call started the hub
            read_until(hub.first_caller, b"SSH-2.0-")
        with urllib.request.urlopen(f"http://127.0.0.1:{ports['web']}/") as page:
            assert b"<title>" in page.read()
        assert hub.port("sessions.shell.telnet") == ports["other"]
        assert "nothing answers on systemd's socket 'metrics'" in hub.log.read_text()

        hub.client.restart()
        shell = hub.client.session("shell")
        shell.line("restart")  # a program of the new hub
        shell.wait(connected=True)
        shell.type("echo $(env | grep -c ^LISTEN_) and $(ls -l /proc/$$/fd | grep -c socket)\r")
        shell.wait("0 and 0")

        for next_text in (SHELL, text):  # off, and on again
            write_config(tmp_path, next_text)
            hub.client.reload()
        with dial(ports["telnet"]) as operator:
            read_until(operator, b"login: ")


def test_a_socket_that_is_no_tcp_port_is_named(tmp_path):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
        script = 'LISTEN_PID=$$ LISTEN_FDS=1 LISTEN_FDNAMES=ssh exec "$@" 3<&0'
        command = ["sh", "-c", script, "sh", *TERMHUB, "serve", "-c", write_config(tmp_path, SHELL)]
        result = subprocess.run(command, stdin=sock, capture_output=True, text=True, timeout=60)
    assert result.returncode == 2
    assert "socket 'ssh' is not a listening TCP port" in result.stderr


def test_a_reload_can_change_the_address_of_a_port_that_the_hub_holds(tmp_path):
    port = free_port()
    with HubProcess(tmp_path, f'[telnet]\nlisten = "localhost:{port}"') as hub:
        write_config(tmp_path, f'[telnet]\nlisten = "127.0.0.1:{port}"')
        hub.client.reload()
        with dial(port) as operator:
            read_until(operator, b"login: ")
        with socket.create_server(("127.0.0.1", 0)) as taken:
            write_config(tmp_path, f"[telnet]\nlisten = {taken.getsockname()[1]}")
            with pytest.raises(termhub.TermhubError, match="the port is in use"):
                hub.client.reload()
