"""The time from a poll's ENQ to the first byte of the reply, with 64 stations on the line.

This process is the control center: it polls the stations in turn, and times from just before it
writes a poll until its read returns, so the kernel's part counts too. With traffic, each station
is first made to queue a line of 60 characters. One character time passes before each poll.
"""

import os
import socket
import time
import tty
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from harness import hub, in_turn, percentile, report, scratch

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
count = 64
switches = {{ poll_address = "AA", group_poll_address = "zz", personality_b = 1 }}
"""


@contextmanager
def lab(line: str) -> Iterator[None]:
    with scratch() as folder, hub(folder, CONFIG.format(line=line)) as running:
        running.client.session("till1").wait(connected=True)
        yield


@contextmanager
def over_tcp() -> Iterator[int]:
    with socket.create_server(("127.0.0.1", 0)) as server:
        line = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        with lab(line), server.accept()[0] as connection:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            yield connection.fileno()


@contextmanager
def over_pty() -> Iterator[int]:
    master, slave = os.openpty()
    tty.setraw(slave)
    try:
        with lab(os.ttyname(slave)):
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
    time.sleep(CHARACTER_TIME)
    reply, seconds = ask(fd, EOT + frames.call(called, frames.POLL))
    assert reply == (frames.block(text, station) if traffic else EOT), reply
    if traffic:
        assert ask(fd, ACK)[0] == EOT
    return seconds


def _worst_milliseconds(fd: int, traffic: bool, group: bool) -> float:
    stations = expand("AA-ZZ", step=2)[:64] * 20
    return percentile([poll(fd, s, "zz" if group else s, traffic) for s in stations], 0.99) * 1000


def response_time(rounds: int) -> None:
    cases = {"poll": (False, False), "poll with traffic": (True, False), "group poll": (True, True)}
    for name, line in (("TCP", over_tcp), ("serial pty", over_pty)):
        with line() as fd:
            runs = {title: partial(_worst_milliseconds, fd, *how) for title, how in cases.items()}
            for title, worst in in_turn(rounds, runs).items():
                measure = f"64 stations on {name}, {title}: ENQ to reply, 99th percentile"
                report(measure, f"{worst:.2f} ms", "", "1.04 ms", worst < CHARACTER_TIME * 1000)
