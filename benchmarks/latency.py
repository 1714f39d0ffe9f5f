"""The time from a key to its echo: over telnet beside ser2net, and over ssh beside tmux."""

import contextlib
import os
import select
import socket
import statistics
import subprocess
import sys
import termios
import time
import tty
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from harness import Tmux, hub, in_turn, percentile, program, report, running, scratch, wait_until
from throughput import MODELS, addressed, scrolling

ECHO = ["sh", "-c", "stty raw -echo; exec cat"]
KEYS = b"qwyz#%&"  # in no escape sequence that any of the programs sends
GAP = 0.005
GAPS = (0.001, 0.02)  # keys in a burst, and keys that find the processor's caches cold
# Yes to ECHO, SGA and BINARY; no to the terminal's type and size.
AGREEABLE = bytes.fromhex("FF FD 01 FF FD 03 FF FD 00 FF FB 00 FF FC 18 FF FC 1F")


def drain(descriptor: int, quiet: float) -> None:
    while select.select([descriptor], [], [], quiet)[0]:
        os.read(descriptor, 65536)


def echo_times(descriptor: int, count: int, gap: float = GAP) -> list[float]:
    """In milliseconds. A key never meets its like on the screen, where it would change nothing."""
    times = []
    for number in range(count):
        drain(descriptor, gap)
        if number % 60 == 0:
            os.write(descriptor, b"\r" + b" " * 60 + b"\r")
            drain(descriptor, 0.3)  # until then, the hub takes keys for the rest of a paste
        key = KEYS[number % len(KEYS) :][:1]
        began = time.perf_counter()
        os.write(descriptor, key)
        while select.select([descriptor], [], [], 30)[0] or sys.exit("no echo came"):
            if key in os.read(descriptor, 65536):
                break
        times.append((time.perf_counter() - began) * 1000)
    return times


def _median_echo(descriptor: int, gap: float) -> float:
    return statistics.median(echo_times(descriptor, 120, gap))


def _compare(way: str, rounds: int, windows: dict[str, int], peer: str, most: float) -> None:
    for gap in GAPS:
        times = in_turn(rounds, {n: partial(_median_echo, fd, gap) for n, fd in windows.items()})
        theirs = times.pop(peer)
        for name, ours in times.items():
            report(
                f"key to echo over {way}, {name}, keys {gap * 1000:g} ms apart",
                f"{ours:.2f} ms, {ours / theirs:.1f} x",
                f"{peer} {theirs:.2f} ms",
                f"{most} x",
                ours <= theirs * most,
            )


@contextlib.contextmanager
def telnet(port: int) -> Iterator[int]:
    with socket.create_connection(("127.0.0.1", port)) as sock:
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        sock.sendall(AGREEABLE)
        drain(sock.fileno(), 0.6)
        yield sock.fileno()


@contextlib.contextmanager
def _echoing_device() -> Iterator[str]:
    master, slave = os.openpty()
    tty.setraw(slave)
    with running(["cat"], stdin=master, stdout=master):
        yield os.ttyname(slave)
    os.close(master)
    os.close(slave)


@contextlib.contextmanager
def _ser2net(folder: Path, device: str) -> Iterator[int]:
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    (folder / "ser2net.yaml").write_text(
        f"connection: &echo\n  accepter: telnet,tcp(nodelay),127.0.0.1,{port}\n"
        f"  connector: serialdev(nouucplock),{device},115200n81,local\n"
        "  options:\n    chardelay: false\n"
    )
    with running(
        [program("ser2net"), "-n", "-u", "-c", folder / "ser2net.yaml", "-P", folder / "pid"]
    ):
        wait_until(lambda: f":{port:04X} " in Path("/proc/net/tcp").read_text(), "ser2net")
        yield port


def over_telnet(rounds: int) -> None:
    models = [*MODELS, "raw"]
    with contextlib.ExitStack() as stack:
        enter = stack.enter_context
        folder = enter(scratch())
        configuration = "".join(
            f'[sessions.{model}]\nmodel = "{model}"\nline = "{enter(_echoing_device())}"\n'
            "speed = 115200\ntelnet = 0\nanonymous = true\n"
            for model in models
        )
        running_hub = enter(hub(folder, configuration))
        ports = {model: running_hub.port(f"sessions.{model}.telnet") for model in models}
        ports["ser2net"] = enter(_ser2net(folder, enter(_echoing_device())))
        windows = {name: enter(telnet(port)) for name, port in ports.items()}
        _compare("telnet", rounds, windows, "ser2net", 2)


@contextlib.contextmanager
def _in_a_window(command: list[object]) -> Iterator[int]:
    master, slave = os.openpty()
    termios.tcsetwinsize(master, (24, 80))
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), slave)
    with running(
        ["setsid", "--ctty", *command], env=os.environ | {"TERM": "xterm", "TMUX": ""}, **streams
    ):
        drain(master, 2)
        yield master
    os.close(master)
    os.close(slave)


def over_ssh(rounds: int) -> None:
    configuration = (
        '[ssh]\nlisten = 0\n[users.ada]\nauthorized_keys = "key.pub"\noperate = "*"\n'
        f'[sessions.echo]\nmodel = "adm42"\ncommand = {ECHO}\n'
    )
    with scratch() as folder, Tmux(folder) as tmux:
        key = folder / "key"
        subprocess.run(
            [program("ssh-keygen"), "-q", "-t", "ed25519", "-N", "", "-f", key], check=True
        )
        tmux.new(*ECHO)
        with hub(folder, configuration) as running_hub:
            ssh = [
                program("ssh"),
                "-F",
                "/dev/null",
                "-t",
                "-i",
                key,
                "-p",
                running_hub.port("ssh"),
            ]
            ssh += ["-oStrictHostKeyChecking=no", "-oUserKnownHostsFile=/dev/null"]
            ssh += ["-oIgnoreUnknown=ObscureKeystrokeTiming", "-oObscureKeystrokeTiming=no"]
            with (
                _in_a_window([*ssh, "ada@127.0.0.1", "echo"]) as ours,
                _in_a_window([*tmux.command, "attach"]) as theirs,
            ):
                # A pty echoes by itself, so a client that had failed would look very quick.
                wait_until(lambda: running_hub.client.list()[0]["operators"], "ssh", 10)
                wait_until(lambda: tmux("list-clients"), "tmux", 10)
                _compare("ssh", rounds, {"adm42": ours, "tmux": theirs}, "tmux", 3)


def beside_a_flood(rounds: int) -> None:
    floods = {
        "scrolling text": ("adm42", scrolling("adm42", 10**6)),
        "addressed text": ("adm42", addressed("adm42", 10**6)),
        "whole-screen fills": ("vdt52s", b"\x1e\x1bs@@\x1b\x13" + b" ` @'\x7f/_" * 100_000),
    }
    configuration = (
        f'[sessions.echo]\nmodel = "adm42"\ncommand = {ECHO}\ntelnet = 0\nanonymous = true'
    )
    with (
        scratch() as folder,
        hub(folder, configuration) as running_hub,
        telnet(running_hub.port("sessions.echo.telnet")) as operator,
    ):
        for name, (model, data) in floods.items():
            (folder / "load").write_bytes(data)
            flood = ["sh", "-c", "stty raw; for _ in $(seq 100000); do cat load; done"]
            session = running_hub.client.new("flood", model, command=flood, cwd=folder)
            worst = in_turn(rounds, {"": lambda: percentile(echo_times(operator, 300), 0.99)})[""]
            session.close()
            measure = f"echo beside a flood of {name}, 99th percentile"
            report(measure, f"{worst:.1f} ms", "", "10 ms", worst < 10)
