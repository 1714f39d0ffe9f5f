"""NO SCROLL, and XON and XOFF to the host (5.2.1)."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from termhub.terminals.esp6310.terminal import Esp6310

KEY = "CTRL+BREAK"
BUFFER_SIZE = 256  # of the input buffer, and of the print buffer
_FULL = BUFFER_SIZE - 32  # leaves room for what is on its way when XOFF goes out


def regulate(t: Esp6310) -> None:
    """Say XOFF when a buffer has filled, and XON when both can take data again."""
    state = t.state
    if state.print_backlog >= _FULL or (state.held and len(state.pending) >= _FULL):
        _stop_host(t)
    elif state.xoff_sent and not state.held:
        t.xon()


def toggle_no_scroll(t: Esp6310) -> None:
    state = t.state
    state.no_scroll = not state.no_scroll
    if not state.no_scroll:
        t.release()
        return
    t.hold()
    # The TeleVideo's key does not wait for the buffer to fill (Table 3-4).
    if state.settings.emulation == "tvi925":
        _stop_host(t)


def _stop_host(t: Esp6310) -> None:
    settings = t.state.settings
    if settings.xon_xoff and not settings.local:
        t.xoff()
