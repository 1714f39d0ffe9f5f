"""The parser's tables, made from the rows of commands.py for each emulation and lead-in."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from termhub.notation import ASCII, ESC, NAMES, PRINTABLE
from termhub.terminals.esp6310 import commands, printing, writing
from termhub.terminals.esp6310.commands import AUX_OFF, BIDIRECTIONAL_OFF, MONITOR_OFF, Row
from termhub.terminals.esp6310.switches import Emulation, Settings
from termhub.terminals.grid import GridTerminal
from termhub.terminals.parser import Command, Table, ignore

if TYPE_CHECKING:
    from termhub.terminals.esp6310.terminal import Esp6310

_MAX_RUN = 320  # insert mode and narrow fields take text a character at a time
_CONTROLS = {name: bytes([code]) for code, name in NAMES.items()}
_TITLES = {"tvi925": "TeleVideo 925", "adm3a": "ADM-3A", "viewpoint": "Viewpoint"}


class Tables(NamedTuple):
    normal: Table[Esp6310]
    monitor: Table[Esp6310]
    buffer_print: Table[Esp6310]


def lead_in_of(settings: Settings) -> bytes:
    return b"~" if settings.lead_in == "tilde" and settings.emulation == "hazeltine" else ESC


def code_of(notation: str, lead_in: bytes) -> bytes:
    """The bytes of a command as Appendix C writes it: `LI DC2`, `ESC T`."""
    words = notation.strip("[]").split()
    return b"".join(lead_in if w == "LI" else _CONTROLS.get(w, w.encode()) for w in words)


def table_for(settings: Settings, *, host: bool) -> Table[Esp6310]:
    """How bytes are read now. Only the host's go to the aux port."""
    emulation, lead_in = settings.emulation, lead_in_of(settings)
    if host and settings.aux == "buffer":
        return tables(emulation, lead_in).buffer_print
    if host and settings.aux != "off":
        return _copying(emulation, lead_in, settings.monitor, settings.aux == "bidirectional")
    found = tables(emulation, lead_in)
    return found.monitor if settings.monitor else found.normal


@cache
def tables(emulation: Emulation, lead_in: bytes) -> Tables:
    title = _TITLES.get(emulation, "Esprit" if lead_in == ESC else "Hazeltine 1500")
    normal = _commands(commands.ROWS, emulation, lead_in)
    monitor = _commands([MONITOR_OFF], emulation, lead_in)
    buffer_print = _commands([AUX_OFF], emulation, lead_in)
    return Tables(
        _table(title, normal, lead_in, writing.write, PRINTABLE, ignore, quick=True),
        _table(f"{title}, monitor mode", monitor, lead_in, writing.monitor, ASCII, writing.monitor),
        _table(
            f"{title}, buffer print",
            buffer_print,
            lead_in,
            printing.pass_through,
            ASCII,
            printing.pass_through,
        ),
    )


@cache
def _copying(
    emulation: Emulation, lead_in: bytes, monitor: bool, bidirectional: bool
) -> Table[Esp6310]:
    """The normal or the monitor table, with all but the commands that end the copy printed too."""
    plain = tables(emulation, lead_in)[monitor]
    ending_rows = [AUX_OFF, BIDIRECTIONAL_OFF] if bidirectional else [AUX_OFF]
    endings = _commands(ending_rows, emulation, lead_in)
    copied = [
        row if row in endings else replace(row, action=_printed(row.code, row.action))
        for row in plain.commands
    ]
    text = _printed(b"", writing.monitor if monitor else writing.write)
    other = text if monitor else printing.pass_through
    text_bytes = ASCII if monitor else PRINTABLE
    return _table(f"{plain.name}, copied", copied, lead_in, text, text_bytes, other)


def _printed(code: bytes, action: Callable[..., None]) -> Callable[..., None]:
    def print_and_obey(t: Esp6310, *parameters: int | bytes) -> None:
        tail = b"".join(bytes([p]) if isinstance(p, int) else p for p in parameters)
        printing.pass_through(t, code + tail)
        action(t, *parameters)

    return print_and_obey


def _commands(rows: Iterable[Row], emulation: Emulation, lead_in: bytes) -> list[Command[Esp6310]]:
    return [
        Command(
            code_of(notation, lead_in),
            row.does + " †" * notation.startswith("["),
            row.action,
            row.parameters,
            row.shown,
        )
        for row in rows
        for notation in row.codes[commands.COLUMN_OF[emulation]].split(" or ")
        if notation
    ]


def _table(
    name: str,
    rows: list[Command[Esp6310]],
    lead_in: bytes,
    text: Callable[[Esp6310, bytes], None],
    text_bytes: bytes,
    other: Callable[[Esp6310, bytes], None],
    quick: bool = False,
) -> Table[Esp6310]:
    """A lead-in is never text, and a second one starts the command afresh (4.1)."""
    return Table(
        name,
        rows,
        text=text,
        text_bytes=text_bytes.replace(lead_in, b""),
        max_run=_MAX_RUN,
        other=other,
        restart=lead_in,
        burst=GridTerminal.burst if quick else None,
    )
