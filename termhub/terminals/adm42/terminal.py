"""The terminal itself: where keys and the host's bytes go, and what the screen shows."""

import codecs
from dataclasses import replace
from typing import Any

from termhub.notation import ESC
from termhub.terminals.adm42 import editing, personality, printing, status, tables, video
from termhub.terminals.adm42.commands import STANDARD
from termhub.terminals.adm42.state import COLUMNS, NULL, ROWS, Adm42State
from termhub.terminals.adm42.switches import Adm42Switches
from termhub.terminals.events import LineError
from termhub.terminals.grid import GridTerminal, Scrolling
from termhub.terminals.keyboard import Key
from termhub.terminals.page import BYTE, Page
from termhub.terminals.parser import Table
from termhub.terminals.screen import Screen

_SCROLLING = Scrolling(wraps=True, fill=NULL)


class Adm42(GridTerminal[Adm42Switches, Adm42State]):
    evoking = False  # a function key's K message is being obeyed

    def power_on(self, previous: Adm42State | None) -> Adm42State:
        return Adm42State(
            page=Page.filled(ROWS, COLUMNS, NULL),
            personality=personality.installed(self.switches),
            half_duplex=self.switches.duplex == "half",
            tab_mode=self.switches.modulus_tabs,
        )

    # The host

    def table(self) -> Table["Adm42"]:
        state = self.state
        if state.program or state.multiple or state.copying or state.personality[0] != 0x1B:
            return self.command_table()
        return STANDARD

    def command_table(self) -> Table["Adm42"]:
        """How text and commands are read, wherever they come from."""
        state = self.state
        reading: tables.Reading = (
            "program" if state.program else "multiple" if state.multiple else "standard"
        )
        return tables.variant(reading, state.personality[personality.LEAD_IN], state.copying)

    def plain_scrolling(self) -> Scrolling | None:
        state = self.state
        special = state.protect or state.write_protect or state.insert or state.auto_page
        return None if special else _SCROLLING

    def line_error(self, kind: LineError) -> None:
        self.state.error = "PARITY ERR" if kind == "parity" else "FRAME ERR"
        self.state.message_shown = False
        if kind == "parity":
            editing.write(self, personality.characters(self, personality.PARITY_CHARACTER))

    def printer_changed(self) -> None:
        printing.printer_changed(self)

    # The keyboard

    def strike(self, key: Key[Any]) -> None:
        if callable(key.action) and (key.while_locked or not self.state.locked):
            self._abandon_typed_command()
        super().strike(key)

    def keyed(self, data: bytes) -> None:
        state = self.state
        if state.cap_lock:
            data = data.upper()
        for position, code in enumerate(data):
            online = state.conversation and not state.local_escape
            if state.locked:
                return
            if online and not state.half_duplex:
                self.send(personality.with_lead_in(self, data[position:]))
                return
            if online:
                self.send(personality.with_lead_in(self, BYTE[code]))
            self.obey(BYTE[code], table=self.command_table)
            if not state.typed and not state.multiple:
                state.local_escape = False

    def _abandon_typed_command(self) -> None:
        state = self.state
        if state.program and state.typed == ESC:
            editing.write(self, ESC)  # it was only waiting to see whether X would follow
        state.typed.clear()
        state.local_escape = state.multiple = False

    # The screen

    def snapshot(self) -> Screen:
        state = self.state
        cells, looks = status.line(self)
        screen = self.grid_screen(
            protecting=state.protect,
            cursor_visible=state.video in ("steady", "blinking"),
            status_cells=cells,
            status_looks=looks,
            lamps=status.lamps(state),
        )
        return _dark(screen) if state.video == "off" else screen

    def scrollback(self) -> tuple[str, ...]:
        lines = super().scrollback()
        if self.switches.show_nulls:
            return tuple(line.replace("\N{SYMBOL FOR NULL}", " ").rstrip(" ") for line in lines)
        return lines

    def glyphs(self, codes: bytes) -> str:
        table = video.glyph_table(self.switches.show_nulls, self.switches.show_attributes)
        return codecs.charmap_decode(codes, "strict", table)[0]

    def shown_looks(self, looks: bytes) -> bytes:
        return video.shown_looks(looks)


def _dark(screen: Screen) -> Screen:
    cells, looks = " " * COLUMNS, bytes(COLUMNS)
    return replace(
        screen, cells=(cells,) * ROWS, looks=(looks,) * ROWS, status_cells=cells, status_looks=looks
    )
