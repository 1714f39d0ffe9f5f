"""The time from a poll's ENQ to the first byte of the reply, with 64 stations on the line.

    uv run python benchmarks/polling.py [--polls N] [--stations N]

`termhub serve` runs in a process of its own. This one is the control center: it polls the stations
in turn, and times from just before it writes a poll until its read returns, so the kernel's part
counts too. With traffic, each station is first made to queue a line of 60 characters.
"""

import argparse
import os
import platform
import socket
import subprocess
import sys
import tempfile
import time
import tty
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from termhub.notation import ACK, EOT, ESC, ETX
from termhub.polling import frames
from termhub.polling.addresses import expand

CHARACTER_TIME = 10 / 9600
CONFIG = """
[buses.lab]
line = "{line}"
[sessions.till]
model = "adm42"
line = "bus://lab"
count = {count}
switches = {{ poll_address = "AA", group_poll_address = "zz", personality_b = 1 }}
"""


@contextmanager
def hub(line: str, count: int) -> Iterator[None]:
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "hub.toml")
        config.write_text(CONFIG.format(line=line, count=count))
        command = [sys.executable, "-m", "termhub", "serve", "-c", str(config)]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as hub:
            try:
                wait_for(Path(folder, "state", "control.sock"), hub)
                yield
            finally:
                hub.terminate()


def wait_for(path: Path, process: "subprocess.Popen[bytes]") -> None:
    while not path.exists():
        if process.poll() is not None:
            sys.exit("the hub did not start")
        time.sleep(0.05)


@contextmanager
def over_tcp(count: int) -> Iterator[int]:
    with socket.create_server(("127.0.0.1", 0)) as server:
        line = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        with hub(line, count), server.accept()[0] as connection:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            yield connection.fileno()


@contextmanager
def over_pty(count: int) -> Iterator[int]:
    master, slave = os.openpty()
    tty.setraw(slave)
    try:
        with hub(os.ttyname(slave), count):
            time.sleep(1)  # the port is opened in the background, and its input flushed
            yield master
    finally:
        os.close(master)
        os.close(slave)


def ask(fd: int, data: bytes) -> tuple[bytes, float]:
    """The whole reply, and the time to its first byte."""
    began = time.perf_counter()
    os.write(fd, data)
    reply = os.read(fd, 4096)
    seconds = time.perf_counter() - began
    while reply not in (ACK, EOT) and reply[-2:-1] != ETX:
        reply += os.read(fd, 4096)
    return reply, seconds


def poll(fd: int, station: str, called: str, traffic: bool) -> float:
    text = b"X" * 60
    if traffic:
        message = frames.block(ESC + b"*" + text + ESC + b"4", station)
        assert ask(fd, EOT + frames.call(station, frames.FAST) + message)[0] == ACK
    reply, seconds = ask(fd, EOT + frames.call(called, frames.POLL))
    assert reply == (frames.block(text, station) if traffic else EOT), reply
    if traffic:
        assert ask(fd, ACK)[0] == EOT
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--polls", type=int, default=10_000)
    parser.add_argument("--stations", type=int, default=64)
    options = parser.parse_args()
    stations = expand("AA-ZZ", step=2)[: options.stations]
    print(f"{len(stations)} stations, {options.polls} polls a row; the aim is p99 < 1.04 ms")
    print(f"{os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}, {platform.python_version()}")
    print(f"{'line':5}{'poll':26}{'median':>8}{'p99':>8}{'max':>8}  (ms)")
    cases = [("no traffic", False, False), ("traffic", True, False), ("group, traffic", True, True)]
    for name, line in (("tcp", over_tcp), ("pty", over_pty)):
        with line(len(stations)) as fd:
            for title, traffic, group in cases:
                turns = (stations[n % len(stations)] for n in range(options.polls))
                times = sorted(poll(fd, s, "zz" if group else s, traffic) for s in turns)
                median, p99 = times[len(times) // 2], times[len(times) * 99 // 100]
                figures = "".join(f"{seconds * 1000:8.3f}" for seconds in (median, p99, times[-1]))
                print(f"{name:5}{title:26}{figures}{'' if p99 < CHARACTER_TIME else '  over'}")


if __name__ == "__main__":
    main()
