"""The graphic output modes: their addresses, scale and patterns (Section III)."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from termhub.terminals.vdt52s import cursor, drawing, tektronix
from termhub.terminals.vdt52s.markers import MARKERS
from termhub.terminals.vdt52s.picture import HEIGHT, WIDTH, Attribute
from termhub.terminals.vdt52s.state import POWER_ON_SCALE, Mode

if TYPE_CHECKING:
    from termhub.terminals.vdt52s.terminal import Vdt52s


def selecting(mode: Mode) -> Callable[[Vdt52s], None]:
    def select(terminal: Vdt52s) -> None:
        if mode != "paint" or terminal.switches.paint:
            terminal.state.mode = mode
            graphics = terminal.state.graphics
            graphics.joined = graphics.after_low_y = False
            graphics.line_phase = 0

    return select


def join(terminal: Vdt52s) -> None:
    terminal.state.graphics.joined = True


def leave_by_return(terminal: Vdt52s) -> None:
    terminal.state.mode = "alpha"
    cursor.carriage_return(terminal)


def using(attribute: Attribute, *, not_in: Mode | None = None) -> Callable[[Vdt52s], None]:
    def use(terminal: Vdt52s) -> None:
        if terminal.state.mode != not_in:
            terminal.state.graphics.attribute = attribute

    return use


def set_scale(terminal: Vdt52s, x_factor: int, y_factor: int) -> None:
    graphics = terminal.state.graphics
    graphics.x_factor, graphics.y_factor = x_factor & 0x3F or 64, y_factor & 0x3F or 64
    graphics.scale_chosen = (graphics.x_factor, graphics.y_factor) != POWER_ON_SCALE


def set_line_pattern(terminal: Vdt52s, a: int, b: int, c: int, d: int) -> None:
    graphics = terminal.state.graphics
    graphics.line_pattern, graphics.line_phase = int.from_bytes(_packed(c, d, a, b)), 0


def set_fill_pattern(terminal: Vdt52s, *codes: int) -> None:
    terminal.state.graphics.fill_pattern = _packed(*codes)


def select_marker(terminal: Vdt52s, code: int) -> None:
    number = code & 0x0F
    terminal.state.graphics.marker = number if number < len(MARKERS) else 0


def take_addresses(terminal: Vdt52s, codes: bytes) -> None:
    state = terminal.state
    graphics = state.graphics
    for index, code in enumerate(codes):
        bits = code & 0x1F
        if code >= 0x60:
            if graphics.after_low_y:  # so that one was a 4014's extra byte
                tektronix.recognise(terminal)
            graphics.low_y, graphics.after_low_y = bits, True
        elif code >= 0x40:
            graphics.after_low_y = False
            _go_to(terminal, graphics.high_x << 5 | bits, graphics.high_y << 5 | graphics.low_y)
            if state.mode == "filling":
                terminal.unread(drawing.GO_ON + codes[index + 1 :])
                return
        elif graphics.after_low_y:
            graphics.high_x = bits
        else:
            graphics.high_y = bits


def _go_to(terminal: Vdt52s, x: int, y: int) -> None:
    state = terminal.state
    graphics = state.graphics
    if graphics.tektronix:
        tektronix.make_room(terminal, y)
    start = graphics.beam
    graphics.address = x, y
    graphics.beam = (x * graphics.x_factor >> 6) % WIDTH, (y * graphics.y_factor >> 6) % HEIGHT
    if state.mode == "marker":
        drawing.marker(state)
    elif state.mode == "paint":
        drawing.start_fill(state)
    elif not graphics.joined:
        graphics.joined = True
    elif state.mode == "vector":
        drawing.vector(state, start)
    else:
        drawing.block(state, start)


def _packed(*codes: int) -> bytes:
    """The low four bits of each code."""
    return bytes.fromhex("".join([f"{code & 0x0F:x}" for code in codes]))
