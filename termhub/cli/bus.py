"""`termhub bus`"""

import contextlib
import json
import signal
from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO

import click
import msgspec

from termhub.cli._options import config_option, json_option, print_json
from termhub.errors import UsageError
from termhub.polling import report
from termhub.polling.analyser import Analyser, Entry
from termhub.scripting.blocking import connect


@click.group()
def command() -> None:
    """Watch or disturb a multi-drop line in a running hub."""


class _Printer:
    def __init__(self, as_json: bool, everything: bool) -> None:
        self._as_json = as_json
        self._condenser = None if everything or as_json else report.Condenser()

    def take(self, entries: Iterable[Entry]) -> None:
        if self._condenser:
            entries = [kept for entry in entries for kept in self._condenser.take(entry)]
        self._print(entries)

    def finish(self, stations: list[dict[str, Any]]) -> None:
        if self._condenser:
            self._print(self._condenser.finish())
        if not self._as_json:
            click.echo("\n".join(["", *report.table(stations)]))

    def _print(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            plain = msgspec.to_builtins(entry)
            click.echo(json.dumps(plain) if self._as_json else report.line(entry))


@command.command()
@click.argument("name", required=False)
@click.option(
    "--capture",
    metavar="FILE",
    type=click.File("rb"),
    help="Decode this instead: the raw bytes of both directions, in order.",
)
@click.option("--all", "everything", is_flag=True, help="Show every poll that brings nothing.")
@click.option("--json", "as_json", is_flag=True, help="Print every frame as a line of JSON.")
@config_option
def watch(
    name: str | None, capture: BinaryIO | None, everything: bool, as_json: bool, config: Path | None
) -> None:
    """Show the dialogue on the bus NAME in words and, after Ctrl-C, each station's counts."""
    printer = _Printer(as_json, everything)
    if capture and not name:
        _decode(capture, printer)
    elif name and not capture:
        _follow(config, name, printer)
    else:
        raise UsageError("give either the name of a bus or --capture FILE")


def _decode(capture: BinaryIO, printer: _Printer) -> None:
    analyser = Analyser()
    while data := capture.read(1 << 16):
        printer.take(analyser.hear(None, data))
    printer.take(analyser.finish())
    counts = sorted(item for item in analyser.counts.items() if item[0])
    printer.finish([{"address": address, **msgspec.to_builtins(c)} for address, c in counts])


def _follow(config: Path | None, name: str, printer: _Printer) -> None:
    client = connect(config)
    click.echo(_headline(client.call("bus-status", bus=name)), err=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt):
        for batch in client.stream("bus-watch", bus=name):
            if batch["missed"]:
                click.echo(f"({batch['missed']} frames went by unseen)", err=True)
            printer.take(msgspec.convert(batch["entries"], list[Entry]))
    bus = client.call("bus-status", bus=name)
    printer.finish(bus["stations"] + bus["others"])


@command.command()
@click.argument("name", required=False)
@json_option
@config_option
def status(name: str | None, as_json: bool, config: Path | None) -> None:
    """Show the counts and response times of each station on a bus, or on every bus."""
    client = connect(config)
    buses = [client.call("bus-status", bus=name)] if name else client.call("bus-list")
    if as_json:
        print_json(buses[0] if name else buses)
        return
    parts = [[_headline(bus), *report.table(bus["stations"] + bus["others"])] for bus in buses]
    click.echo("\n\n".join("\n".join(part) for part in parts) or "The hub has no bus.")


def share(text: str) -> float:
    with contextlib.suppress(ValueError):
        value = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        if 0 <= value <= 1:
            return value
    raise click.BadParameter(f"{text!r} is not a share: write 5% or 0.05")


@command.command()
@click.argument("name")
@click.option("--corrupt", type=share, help="Flip a bit in this share of frames, as 5%.")
@click.option("--drop", type=share, help="Drop this share of the stations' replies.")
@click.option("--delay", metavar="S", type=click.FloatRange(0, 60), help="Delay every reply.")
@click.option(
    "--silence", metavar="STATION", multiple=True, help="Cut off a station: address or session."
)
@click.option("--seed", default=0, show_default=True, help="Of the choice of frames and bits.")
@click.option("--clear", is_flag=True, help="End all faults.")
@config_option
def fault(name: str, seed: int, clear: bool, config: Path | None, **options: Any) -> None:
    """Inject faults into the bus NAME, in place of any earlier ones."""
    faults = {key: value for key, value in options.items() if value not in (None, ())}
    if clear == bool(faults):
        raise UsageError("give either --clear or some of --corrupt, --drop, --delay and --silence")
    click.echo(_headline(connect(config).call("bus-fault", bus=name, seed=seed, **faults)))


def _headline(bus: dict[str, Any]) -> str:
    faults = bus["faults"]
    words = [f"{key} {faults[key] * 100:g}%" for key in ("corrupt", "drop") if faults[key]]
    words += [f"seed {faults['seed']}"] if words else []
    words += [f"delay {faults['delay']:g} s"] if faults["delay"] else []
    words += [f"{address} silenced" for address in faults["silence"]]
    return f"bus {bus['name']}: {bus['line']['text']}; {', '.join(words) or 'no faults'}"
