"""What the keys do in set-up mode (2.3). The host waits until it is over."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Literal

from msgspec.structs import replace

from termhub.terminals.esp6310 import function_keys, menus, modes, printing, status, video
from termhub.terminals.esp6310.state import (
    COLUMNS,
    STATUS_FIELDS,
    Esp6310State,
    Place,
    Port,
    Saved,
    SetUp,
)
from termhub.terminals.esp6310.switches import ANSWERBACK_LENGTH
from termhub.terminals.events import SpeedChange
from termhub.terminals.keyboard import Key

if TYPE_CHECKING:
    from termhub.terminals.esp6310.terminal import Esp6310

KEY = "FUNC+SET-UP"

_NEXT: dict[Place, Place] = {"status": "menu 1", "menu 1": "menu 2", "menu 2": "menu 3"}
_CHARACTERS = {"RETURN": "\r", "TAB": "\t", "BACKSPACE": "\b"}


def enter(t: Esp6310) -> None:
    state = t.state
    state.setup = SetUp(state.settings, state.line, state.printer)
    t.hold()


def press_key(t: Esp6310, setup: SetUp, key: Key[Esp6310]) -> None:
    """From here on a stroke is a character, or the name of a key that has none."""
    if key.name in (KEY, "SHIFT+ENTER"):
        _leave(t, setup, save=key.name != KEY)
    elif isinstance(key.action, bytes):
        for character in key.action.decode("ascii"):
            _stroke(t, setup, character)
    else:
        _stroke(t, setup, _CHARACTERS.get(key.name, key.name.removeprefix("KEYPAD ")))


def _stroke(t: Esp6310, setup: SetUp, stroke: str) -> None:
    if setup.place in ("answerback", "function key"):
        _entry(t, setup, stroke)
    elif setup.place == "tabs":
        _tabs(t.state, setup, stroke)
    elif stroke in ("ENTER", "\r"):
        setup.place = _NEXT.get(setup.place, "menu 1")
    elif stroke in ("LEFT", "RIGHT"):
        setup.selected = (setup.selected + (1 if stroke == "RIGHT" else -1)) % STATUS_FIELDS
    elif stroke in ("T", "t"):
        _step_status_field(t, setup.selected)
    elif setup.place == "menu 3":
        _menu_3(t.state, setup, stroke)
    elif setup.place in menus.MENUS:
        _menu(t.state, setup, stroke)


def _step_status_field(t: Esp6310, field: int) -> None:
    state = t.state
    settings = state.settings
    match field:
        case 0 if settings.block:
            state.select(block=False, duplex="half")
        case 0 if settings.duplex == "half":
            state.select(duplex="full")
        case 0 if settings.emulation == "adm3a":
            state.select(duplex="half")
        case 0:
            state.select(block=True)
        case 1:
            state.line = replace(state.line, baud=_faster(state.line.baud or t.baud))
        case 2:
            state.select(aux="copy" if settings.aux == "off" else "off")
            state.host_modes.discard("aux")
        case 3:
            baud = _faster(state.printer.baud or status.AUX_BAUD)
            state.printer = replace(state.printer, baud=baud)
        case 4:
            state.select(local=not settings.local)
        case 5:
            state.select(monitor=not settings.monitor)
            state.host_modes.discard("monitor")


def _faster(baud: float) -> int:
    return next((rate for rate in printing.BAUD_RATES if rate > baud), printing.BAUD_RATES[0])


def _function_key(stroke: str) -> int | None:
    found = re.fullmatch(r"(SHIFT\+)?F(\d+)", stroke)
    return int(found[2]) - 1 + 11 * bool(found[1]) if found else None


def _menu(state: Esp6310State, setup: SetUp, stroke: str) -> None:
    for item in menus.MENUS[setup.place]:
        if item.key == stroke:
            item.step(state)
            state.host_modes.discard(item.name)
            state.cursor_disabled &= item.name != "cursor"
    number = _function_key(stroke)
    if setup.place == "menu 1" and number is not None and number < 10:
        name = "foreground" if number < 5 else "background"
        state.host_modes.discard(name)
        chosen = set(getattr(state.settings, name)) ^ {list(menus.ATTRIBUTES)[number % 5]}
        state.select(**{name: tuple(each for each in menus.ATTRIBUTES if each in chosen)})


def _menu_3(state: Esp6310State, setup: SetUp, stroke: str) -> None:
    if stroke == "0":
        setup.place = "answerback"
    elif stroke == "1":
        setup.place, setup.column = "tabs", 0
    elif stroke == "@":
        state.function_keys.clear()
    elif (number := _function_key(stroke)) is not None:
        setup.place, setup.key = "function key", number


def _tabs(state: Esp6310State, setup: SetUp, stroke: str) -> None:
    stops = state.settings.tab_stops
    match stroke:
        case "ENTER" | "\r":
            setup.place = "menu 3"
        case "LEFT" | "\b":
            setup.column = max(setup.column - 1, 0)
        case "RIGHT":
            setup.column = min(setup.column + 1, COLUMNS - 1)
        case "HOME":
            setup.column = 0
        case "\t":
            setup.column = min((stop for stop in stops if stop > setup.column), default=0)
        case "SHIFT+TAB":
            state.select(tab_stops=())
        case "T" | "t":
            state.select(tab_stops=tuple(sorted(set(stops) ^ {setup.column})))


def _entry(t: Esp6310, setup: SetUp, stroke: str) -> None:
    """An answerback, or a mode digit and a function key's message. Control codes are text."""
    if stroke == "ENTER":
        _end_entry(t.state, setup)
    elif len(stroke) > 1:
        return
    elif setup.place == "answerback" and len(setup.entry) == ANSWERBACK_LENGTH:
        _end_entry(t.state, setup)
    elif setup.place == "function key" and not _acceptable(t.state, setup, stroke):
        t.ring()
    else:
        setup.entry += stroke.encode()


def _acceptable(state: Esp6310State, setup: SetUp, character: str) -> bool:
    if not setup.entry:
        return character in "123"
    used = sum(len(m.text) for number, m in state.function_keys.items() if number != setup.key)
    return used + len(setup.entry) <= function_keys.NONVOLATILE_POOL


def _end_entry(state: Esp6310State, setup: SetUp) -> None:
    if setup.entry and setup.place == "answerback":
        state.select(answerback=setup.entry.decode("ascii"))
    elif setup.entry:
        function_keys.assign(state, setup.key, setup.entry[:1], setup.entry[1:])
    setup.place, setup.entry = "menu 3", b""


def _leave(t: Esp6310, setup: SetUp, *, save: bool) -> None:
    """Changes take effect only now, so that stepping past a choice costs nothing."""
    state = t.state
    _end_entry(state, setup)
    state.setup = None
    if state.settings.emulation != setup.settings.emulation:
        modes.start_emulation(state)
    stays_in_block = state.settings.block and state.settings.has_block_mode
    if (setup.settings.block or state.settings.block) and not stays_in_block:
        modes.block(t, on=False)
    video.restyle(state)
    printing.end_job(t, setup.settings.aux)
    announce(t, "line", state.line, setup.line)
    announce(t, "printer", state.printer, setup.printer)
    if save:
        kept = function_keys.fitting_nonvolatile(state.function_keys)
        state.nonvolatile = Saved(state.settings, t.switches, state.line, state.printer, kept)
    if not state.no_scroll:
        t.release()


def announce(t: Esp6310, name: Literal["line", "printer"], port: Port, before: Port) -> None:
    if port != before:
        t.signal(SpeedChange(name, port.baud, port.bits, port.parity, port.stop))
