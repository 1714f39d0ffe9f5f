"""A recording as a case in the language of tests/cases/README.md.

The checks say what the terminal does now. For a bug report, correct the one that is wrong.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

import msgspec

from termhub.notation import spell
from termhub.recording.format import HOST, POINT, PRESS, PRINTER, RESET, TYPE, Event
from termhub.recording.playback import Playback
from termhub.recording.player import Player
from termhub.terminals.terminal import Terminal

MIDWAY = "the recording starts midway through a session, but a case starts at power-on"


def case(playback: Playback) -> Iterator[str]:
    """The file's lines."""
    header, terminal = playback.header, playback.terminal
    model, switches = terminal.model, terminal.switches
    terminal.state, terminal.baud = terminal.power_on(None), model.create({}).baud
    terminal.take_sent()
    player = Player(terminal, attended=True)
    if not playback.from_power_on:
        yield f"# Note: {MIDWAY}.\n"
    yield f"= {model.name}: {json.dumps(header.session)}, recorded {header.started:%Y-%m-%d}\n"
    defaults = msgspec.to_builtins(model.create({}).switches)
    for name, value in msgspec.to_builtins(switches).items():
        if value != defaults[name]:
            yield f"switch {name} = {_toml(value)}\n"
    if header.xonxoff:
        terminal.xonxoff = True
        yield "flow xonxoff\n"

    def perform(event: Event) -> Iterator[str]:
        player.play(event)
        text = _quoted(event.text, event.kind == HOST) if event.kind in (HOST, TYPE) else event.text
        yield f"{event.kind} {text}".rstrip() + "\n"
        for check, data in (("sent", terminal.take_sent()), ("printed", terminal.take_printed())):
            if data:
                yield f'{check} "{spell(data)}"\n'

    for record in playback.records():
        if isinstance(record, Event) and record.kind in (HOST, TYPE, PRESS, POINT, RESET, PRINTER):
            yield from perform(record)
            if not header.keys:
                for key in _releasing_keys(terminal):
                    yield from perform(Event(record.at, PRESS, key))

    screen = terminal.snapshot()
    for number, line in enumerate(screen.lines):
        yield f"row {number} {_quoted(line)}\n"
    yield "cursor {} {}\n".format(*screen.cursor)


def _releasing_keys(terminal: Terminal[Any, Any]) -> Iterator[str]:
    """What the operator must have pressed, for as long as pressing it gets anywhere."""
    while terminal.state.held and (key := terminal.snapshot().held_for):
        before = terminal.save()
        yield key
        if terminal.save() == before:
            return


def _quoted(text: str, as_bytes: bool = False) -> str:
    """Beyond ASCII, a byte is spelled out and a glyph stands for itself."""
    spelled = r"[\x00-\xff]+" if as_bytes else r"[\x00-\x7f]+"
    return '"' + re.sub(spelled, lambda run: spell(run[0].encode("latin-1")), text) + '"'


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f'"{key}" = {_toml(item)}' for key, item in value.items()) + " }"
    return json.dumps(value)
