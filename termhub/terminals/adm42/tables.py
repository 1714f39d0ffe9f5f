"""The command table as the modes vary it: with a second lead-in, with none, or with a copy."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, Literal

from termhub.notation import ASCII, DC4, ESC, PRINTABLE
from termhub.terminals.adm42 import editing, printing
from termhub.terminals.adm42.commands import ESCAPES, PROGRAM, STANDARD
from termhub.terminals.adm42.state import MAX_RUN
from termhub.terminals.page import BYTE, SPACE
from termhub.terminals.parser import Command, Table, ignore

if TYPE_CHECKING:
    from termhub.terminals.adm42.terminal import Adm42

Reading = Literal["standard", "program", "multiple"]
Action = Callable[..., None]


@lru_cache(maxsize=32)
def variant(reading: Reading, lead_in: int, copying: bool) -> Table[Adm42]:
    """`lead_in` is personality code 0."""
    lead_ins = {ESC, BYTE[lead_in or ESC[0]]}
    base = PROGRAM if reading == "program" else STANDARD
    text: Action
    other: Action
    if reading == "multiple":
        commands = [replace(command, code=command.code[1:]) for command in ESCAPES]
        text, other = ignore, _end_multiple
    elif lead_ins == {ESC} and not copying:
        return base
    else:
        commands = _with_lead_ins(base, lead_ins)
        text = editing.write_program if base is PROGRAM else editing.write
        other = editing.write_program if base is PROGRAM else editing.write_escaped
    if copying:
        commands = [_copied_command(command) for command in commands]
        text, other = _copied(text), _copied(other)
    if reading == "multiple":
        commands.append(Command(ESC, "", _start_afresh))
    return Table(
        reading,
        commands,
        text=text,
        text_bytes=ASCII if base is PROGRAM else PRINTABLE,
        max_run=MAX_RUN,
        other=other,
        restart=b"".join(lead_ins) if base is PROGRAM else b"",
    )


def _with_lead_ins(base: Table[Adm42], lead_ins: set[bytes]) -> list[Command[Adm42]]:
    """A control code that is made a lead-in loses its own meaning."""
    controls = [c for c in base.commands if len(c.code) == 1 and c.code not in lead_ins]
    escapes = [c for c in base.commands if len(c.code) == 2]
    return controls + [replace(c, code=lead + c.code[1:]) for lead in lead_ins for c in escapes]


def _end_multiple(terminal: Adm42, stray: bytes) -> None:
    if stray[0] < SPACE:
        terminal.state.multiple = False


def _start_afresh(terminal: Adm42) -> None:
    terminal.state.multiple = False
    terminal.unread(ESC)


def _copied(action: Action) -> Action:
    def copy_and_obey(terminal: Adm42, data: bytes) -> None:
        printing.copy(terminal, data)
        action(terminal, data)

    return copy_and_obey


def _copied_command(command: Command[Adm42]) -> Command[Adm42]:
    """The commands that work the copy itself are not passed on."""
    if command.code == DC4 or command.action is printing.aux_control:
        return command

    def copy_and_obey(terminal: Adm42, *parameters: int | bytes) -> None:
        pieces = [BYTE[each] if isinstance(each, int) else each for each in parameters]
        printing.copy(terminal, command.code + b"".join(pieces))
        command.action(terminal, *parameters)

    return replace(command, action=copy_and_obey)
