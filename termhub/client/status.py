"""The text of the status bar."""

from collections.abc import Sequence

from termhub.display.frame import Frame
from termhub.session.base import Session
from termhub.session.terminal import TerminalSession
from termhub.terminals.screen import REVERSE, Screen


def alerts(session: TerminalSession, screen: Screen) -> list[str]:
    """What an operator must see even in a window with no room for the bar."""
    found = session.troubles()
    if screen.held_for:
        key = session.terminal.model.keyboard.find(screen.held_for)
        modern = key.bindings[0] if key.bindings else "in the menu"
        found.insert(0, f"HELD: {key.name} ({modern}) releases")
    if progress := session.input.progress:
        found.append(f"{progress}; Ctrl-C cancels")
    return found


def line_state(session: Session) -> str:
    status = session.line.status
    signals = (("CD", status.carrier), ("CTS", status.cts))
    lamps = [name if on else f"no {name}" for name, on in signals if on is not None]
    return " ".join([status.text, *lamps])


def operator_names(session: Session) -> str:
    names = [each.who.name + ("" if each.may_type else " (watching)") for each in session.operators]
    return ", ".join(names) if len(names) <= 3 else f"{len(names)} attached"


def bar(urgent: Sequence[str], details: Sequence[str], hint: str, columns: int) -> str:
    """The parts in order, as far as they fit. The hint yields only to urgent ones."""
    first = " " + " | ".join(urgent)
    room = columns - len(hint) - 3
    if len(first) > room:
        return first
    text = " " + " | ".join(part for part in (*urgent, *details) if part)
    return f"{text[:room]:{room}}  {hint}"


def with_tag(frame: Frame, text: str) -> Frame:
    """Put a few words at the right edge, on the lowest row where they hide nothing."""
    text = f" {text} "[: frame.columns]
    left = frame.columns - len(text)
    cursor_row, cursor_column = frame.cursor or (-1, 0)
    free = (
        row
        for row in reversed(range(frame.rows))
        if not frame.cells[row][left:].strip() and (row != cursor_row or cursor_column < left)
    )
    return frame.overlay(next(free, 0), left, text, REVERSE)
