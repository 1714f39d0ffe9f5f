"""A thousand sessions: their memory, their cost when idle, and their echo under load."""

import contextlib
import multiprocessing
import resource
import selectors
import socket
import time
from multiprocessing.connection import Connection

from harness import (
    Hub,
    Tmux,
    cpu_seconds,
    hub,
    in_turn,
    percentile,
    report,
    resident_kilobytes,
    scratch,
    wait_until,
)
from latency import AGREEABLE, ECHO, echo_times, telnet

FULL_SCREEN = ["sh", "-c", "seq -f %079g 23; printf %079d 24; exec cat"]
SESSIONS, OPERATORS, RATE = 1000, 200, 960


def _allow_descriptors() -> None:
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 16384), most))


def _idle_hub(count: int, idle_for: float) -> tuple[int, float, float]:
    """Its kilobytes, the seconds until every screen was full, and its share of a core when idle."""
    configuration = f'[sessions.s]\nmodel = "adm42"\ncommand = {FULL_SCREEN}\ncount = {count}'
    began = time.monotonic()
    with scratch() as folder, hub(folder, configuration) as running:
        wait_until(lambda: all(s["bytes_in"] > 1900 for s in running.client.list()), "the screens")
        started = time.monotonic() - began
        time.sleep(8)  # the screens are stored meanwhile
        before = cpu_seconds(running.pid)
        time.sleep(idle_for)
        share = (cpu_seconds(running.pid) - before) / idle_for
        return resident_kilobytes(running.pid), started, share


def _tmux_session_size() -> float:
    with scratch() as folder, Tmux(folder) as tmux:
        sizes = []
        for count in (100, 400):
            for _ in range(count):
                tmux.new(*FULL_SCREEN)
            time.sleep(2)
            sizes.append(resident_kilobytes(int(tmux("display", "-p", "#{pid}"))))
    return (sizes[1] - sizes[0]) / 400


def when_idle(rounds: int) -> None:
    _allow_descriptors()
    figures: dict[int, tuple[int, float, float]] = {}

    def session_size() -> float:
        figures.update({count: _idle_hub(count, count / 100) for count in (1, 100, SESSIONS)})
        return (figures[SESSIONS][0] - figures[100][0]) / (SESSIONS - 100)

    sizes = in_turn(rounds, {"ours": session_size, "tmux": _tmux_session_size})
    ours, theirs = f"{sizes['ours']:.0f} kB", f"tmux {sizes['tmux']:.0f} kB"
    report(
        "memory for each idle session with a full screen",
        ours,
        theirs,
        "46 kB",
        sizes["ours"] <= 46,
    )
    share = figures[SESSIONS][2] * 100
    report("idle hub with 1,000 sessions", f"{share:.1f} % of a core", "", "1 %", share < 1)
    report(
        "memory with 1, 100 and 1,000 sessions",
        ", ".join(f"{f[0] / 1000:.0f}" for f in figures.values()) + " MB",
    )
    report(
        "start with 1, 100 and 1,000 programs",
        ", ".join(f"{f[1]:.1f}" for f in figures.values()) + " s",
    )


def _hosts_and_operators(lines: list[int], ports: list[int], piece: int, pipe: Connection) -> None:
    """Send each line RATE characters a second, `piece` at a time, until told to stop."""
    hosts = [socket.create_connection(("127.0.0.1", port)) for port in lines]
    operators = selectors.DefaultSelector()
    for host in hosts:
        host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    for port in ports:
        operator = socket.create_connection(("127.0.0.1", port))
        operator.sendall(AGREEABLE)
        operators.register(operator, selectors.EVENT_READ)
    text = b"".join(b"%04d %s\r\n" % (n, (b"%d x " % n * 40)[:73]) for n in range(3000))
    pipe.send("ready")
    began, sent = time.monotonic(), 0
    while not pipe.poll() and sent // len(hosts) * piece < len(text) - piece:
        while sent < (time.monotonic() - began) * len(hosts) * RATE / piece:
            turn, index = divmod(sent, len(hosts))
            hosts[index].sendall(text[turn * piece : (turn + 1) * piece])
            sent += 1
        for key, _ in operators.select(0):
            key.fileobj.recv(65536)
        time.sleep(0.001)
    pipe.recv()
    pipe.send((sent * piece, sent * piece / (time.monotonic() - began) / len(hosts)))
    pipe.recv()


def _loaded(running: Hub, piece: int) -> tuple[float, float, int, float]:
    """The echo's 99th percentile, the hub's share of a core, bytes lost, and the rate kept up."""

    def received() -> int:
        return sum(entry["bytes_in"] for entry in running.client.list()[1:])

    wait_until(
        lambda: all("waiting" in s["line"]["text"] for s in running.client.list()[1:]), "lines"
    )
    lines = [int(entry["line"]["text"].rpartition(":")[2]) for entry in running.client.list()[1:]]
    listeners = running.client.call("listeners")
    ports = [int(at.rpartition(":")[2]) for place, at in listeners.items() if "watched" in place]
    ours, theirs = multiprocessing.Pipe()
    load = multiprocessing.get_context("spawn").Process(
        target=_hosts_and_operators, args=(lines, ports, piece, theirs), daemon=True
    )
    before = received()
    load.start()
    ours.recv()
    with telnet(running.port("sessions.echo.telnet")) as operator:
        time.sleep(3)
        cpu, began = cpu_seconds(running.pid), time.monotonic()
        worst = percentile(echo_times(operator, 1200), 0.99)
        share = (cpu_seconds(running.pid) - cpu) / (time.monotonic() - began)
    ours.send("stop")
    sent, rate = ours.recv()
    with contextlib.suppress(SystemExit):
        wait_until(lambda: received() - before == sent, "the last bytes", 10)
    lost = sent - (received() - before)
    ours.send("go")
    load.join()
    return worst, share, lost, rate


def under_load(rounds: int) -> None:
    _allow_descriptors()
    station = 'model = "adm42"\nline = "listen://0"\n'
    port = "telnet = 0\nanonymous = true\n"
    configuration = (
        f'[sessions.echo]\nmodel = "adm42"\ncommand = {ECHO}\n{port}'
        f"[sessions.watched]\n{station}{port}count = {OPERATORS}\n"
        f"[sessions.alone]\n{station}count = {SESSIONS - OPERATORS}\n"
    )
    with scratch() as folder, hub(folder, configuration) as running:
        for piece in (80, 16):
            runs = sorted(_loaded(running, piece) for _ in range(rounds))
            worst, share, _, rate = runs[len(runs) // 2]
            lost = sum(run[2] for run in runs)
            report(
                f"1,000 sessions at 9600 baud in pieces of {piece}: echo, 99th percentile",
                f"{worst:.1f} ms; {lost} bytes lost; {share:.0%} of a core; {rate:.0f} B/s each",
                "",
                "20 ms, nothing lost",
                worst < 20 and not lost and rate > RATE * 0.98,
            )
