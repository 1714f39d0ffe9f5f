"""A terminal that is driven by a recording's events."""

import zlib
from typing import Any

from termhub.recording.format import HOST, POINT, PRESS, PRINTER, RESET, TYPE, Event
from termhub.terminals.terminal import Terminal

_LARGEST_STATE = 64 << 20
_MAX_WAITING = 1 << 20  # behind a hold; the real terminal stopped reading long before


class Player:
    def __init__(self, terminal: Terminal[Any, Any], *, attended: bool) -> None:
        """Unless it is `attended` no key will ever release a hold, so there are none."""
        self.terminal = terminal
        self._attended = attended

    def save(self) -> bytes:
        """The state, for a header."""
        terminal = self.terminal
        return b"" if terminal.state == terminal.power_on(None) else zlib.compress(terminal.save())

    def restore(self, state: bytes) -> None:
        if state:
            self.terminal.restore(zlib.decompressobj().decompress(state, _LARGEST_STATE))
            self.terminal.work()

    def play(self, event: Event) -> None:
        terminal = self.terminal
        if event.kind == HOST:
            self.receive(event.data)
        elif event.kind == TYPE:
            terminal.type(event.text)
        elif event.kind == PRESS:
            terminal.press(event.text)
        elif event.kind == POINT:
            terminal.point(*map(int, event.text.split()))
        elif event.kind == RESET:
            terminal.reset()
        elif event.kind == PRINTER:
            terminal.printer_busy = event.text == "busy"
            terminal.printer_changed()
            terminal.work()

    def receive(self, data: bytes) -> None:
        terminal = self.terminal
        terminal.receive(data)
        while not self._attended and terminal.state.held:
            waiting = len(terminal.state.pending)
            if hasattr(terminal.state, "hold_mode"):
                terminal.state.hold_mode = False
            terminal.release()
            terminal.work()
            if len(terminal.state.pending) >= waiting:
                break
        del terminal.state.pending[_MAX_WAITING:]

    def take_replies(self) -> bytes:
        """What it has sent, without flow control. All its other output is thrown away."""
        events = self.terminal.to_host
        replies = b"".join([event for event in events if isinstance(event, bytearray)])
        events.clear()
        self.terminal.to_printer.clear()
        return replies
