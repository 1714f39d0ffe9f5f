"""Operating modes, attributes, the keyboard lock, hold screen and the panel."""

from __future__ import annotations

from typing import TYPE_CHECKING

from msgspec.structs import replace

from termhub.terminals.elite3052 import printing
from termhub.terminals.elite3052.state import EliteState, Mode
from termhub.terminals.elite3052.switches import ModeName
from termhub.terminals.events import Break
from termhub.terminals.screen import BLINK, DIM, REVERSE

if TYPE_CHECKING:
    from termhub.terminals.elite3052.terminal import Elite

# V-D: the value that follows ESC F, the name of the switch setting, and the buttons that are in.
_MODES: tuple[tuple[str, ModeName, Mode], ...] = (
    ("0", "local", Mode()),
    ("1", "format", Mode(format=True)),
    ("2", "on-line", Mode(on_line=True)),
    ("3", "format-modified", Mode(format=True, on_line=True)),
    ("6", "local-copy", Mode(on_line=True, local_copy=True)),
)
BY_NAME = {name: mode for _, name, mode in _MODES}
_BY_VALUE = {ord(value): mode for value, _, mode in _MODES}

# Table 5-2
_ATTRIBUTES = {
    0x30: 0,
    0x31: REVERSE,
    0x32: DIM,
    0x33: DIM | REVERSE,
    0x34: BLINK,
    0x35: BLINK | REVERSE,
    0x36: BLINK | DIM,
    0x37: BLINK | DIM | REVERSE,
}


def first_attributes(mode: Mode) -> int:
    """Format mode starts with DIM on, ready for the protected part of a form (V-E)."""
    return DIM if mode.format else 0


def change_mode(terminal: Elite, value: int) -> None:
    if (mode := _BY_VALUE.get(value)) is not None:
        terminal.note_change("mode")
        terminal.state.mode = mode
        if mode.format:
            terminal.state.attributes |= first_attributes(mode)
            terminal.note_change("attributes")


def change_attributes(terminal: Elite, value: int) -> None:
    terminal.state.attributes = _ATTRIBUTES.get(value, terminal.state.attributes)
    terminal.note_change("attributes")


def master_reset(terminal: Elite) -> None:
    state = terminal.state
    state.page.fill(0, state.page.size)
    state.page.at, state.filled_margin = 0, None
    state.attributes &= first_attributes(state.mode)
    state.inserting = False
    keyboard_on(terminal)
    hold_screen_off(terminal)
    printing.auto_copy_off(terminal)


def insert_delete_on(terminal: Elite) -> None:
    terminal.state.inserting = True
    terminal.note_change("inserting")


def insert_delete_off(terminal: Elite) -> None:
    terminal.state.inserting = False


def keyboard_off(terminal: Elite) -> None:
    terminal.state.locked, terminal.state.asking = True, False


def keyboard_on(terminal: Elite) -> None:
    terminal.state.locked = terminal.state.asking = False


def break_key(terminal: Elite) -> None:
    if terminal.state.locked:
        keyboard_on(terminal)
    elif terminal.state.mode.is_conversational:
        terminal.signal(Break())


def hold_screen_on(terminal: Elite) -> None:
    terminal.state.hold_mode = True


def hold_screen_off(terminal: Elite) -> None:
    scrol_key(terminal, 0)
    terminal.state.hold_mode, terminal.state.allowance = False, 0


def scrol_key(terminal: Elite, lines: int) -> None:
    """XON goes with the keystroke, even if what waits in the FIFO will bring XOFF again (V-B)."""
    if terminal.state.held:
        terminal.let_through(lines)
        terminal.resume()


def push_button(terminal: Elite, name: str) -> None:
    """ON LINE and LOCAL COPY act at once; FORMAT only at the next RESET (V-D)."""
    state = terminal.state
    state.buttons = replace(state.buttons, **{name: not getattr(state.buttons, name)})
    if name != "format":
        state.mode = replace(state.buttons, format=state.mode.format)


def tape_button(terminal: Elite) -> None:
    terminal.state.tape = not terminal.state.tape


def alpha_lock_key(terminal: Elite) -> None:
    terminal.state.alpha_lock = not terminal.state.alpha_lock


def lamps(state: EliteState) -> tuple[str, ...]:
    """The modes that an operator must know about, then the four lamps of III-B."""
    mode = state.mode
    lit = (
        ("LOCAL", mode.is_local),
        ("LOCAL COPY", mode.local_copy and mode.is_conversational),
        ("FORMAT", mode.format),
        ("MODIFIED", mode.is_modified),
        ("FORMAT AT RESET", state.buttons.format and not mode.format),
        ("TAPE", state.tape),
        ("ALPHA LOCK", state.alpha_lock),
        ("BAUD RATES", state.rate_entry is not None),
        ("AUTO COPY", state.auto_copy),
        ("HOLD SCREEN", state.hold_mode),
        ("PRINT CONT", state.printer_controller),
        ("INS/DEL", state.inserting),
    )
    return tuple([name for name, on in lit if on])
