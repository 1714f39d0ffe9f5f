"""The modes of ALPHA, softkeys and initialisation (commands 19 to 32, and 36)."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from msgspec.structs import replace

from termhub.notation import ESC
from termhub.terminals.vdt52s import editing, printing
from termhub.terminals.vdt52s.state import SOFTKEYS, Features, Graphics

if TYPE_CHECKING:
    from termhub.terminals.vdt52s.terminal import Vdt52s

SOFTKEY_MEMORY = 511


def setting(name: str, value: object) -> Callable[[Vdt52s], None]:
    """An action that sets one field of the state."""
    return lambda terminal: setattr(terminal.state, name, value)


def bell(terminal: Vdt52s) -> None:
    terminal.ring()


def identify(terminal: Vdt52s) -> None:
    terminal.reply(ESC + b"/K")


def hold_screen(terminal: Vdt52s, private_mode: bytes) -> None:
    if not private_mode:
        terminal.state.hold_mode, terminal.state.allowance = True, 0


def toggle_key_click(terminal: Vdt52s) -> None:
    terminal.state.features.key_click ^= True


def toggle_lines(terminal: Vdt52s) -> None:
    features = terminal.state.features
    terminal.adopt(replace(features, lines=24 + 25 - features.lines))
    editing.erase_screen(terminal)


def toggle_columns(terminal: Vdt52s) -> None:
    features = terminal.state.features
    terminal.adopt(replace(features, columns=80 + 85 - features.columns))
    editing.erase_screen(terminal)


def initialise(terminal: Vdt52s) -> None:
    """The line's speed and parity stay, or the host would cut itself off."""
    state = terminal.state
    line = ("parity", "even", "transmit_speed", "receive_speed")
    kept = {name: getattr(state.features, name) for name in line}
    terminal.adopt(replace(Features.read(terminal.switches), **kept))
    editing.erase_screen(terminal)
    if state.copying:
        printing.toggle_continuous_copy(terminal)
    state.semigraphic = state.alternate_keypad = state.hold_mode = False
    state.attr, state.softkeys, state.graphics = 0, {}, Graphics()


def softkey_length(_terminal: Vdt52s, data: bytes, start: int) -> int | None:
    if start + 2 > len(data):
        return None
    end = start + 2 + (data[start + 1] & 0x3F)
    return end if end <= len(data) else None


def define_softkey(terminal: Vdt52s, parameters: bytes) -> None:
    softkeys, number = terminal.state.softkeys, parameters[0] % SOFTKEYS
    softkeys.pop(number, None)
    softkeys[number] = parameters[2:][: SOFTKEY_MEMORY - sum(map(len, softkeys.values()))]
