"""Blanked cells hold passwords: their text is taken out before anything is drawn or sent."""

from dataclasses import replace

from termhub.terminals.screen import BLANK, Screen

_BLANKED = bytes(bool(look & BLANK) for look in range(256))


def shown_text(cells: str, looks: bytes) -> str:
    """A row with spaces in its blanked cells."""
    blanked = looks.translate(_BLANKED)
    if 1 not in blanked:
        return cells
    blanked = blanked.ljust(len(cells), b"\0")
    return "".join(" " if hidden else cell for cell, hidden in zip(cells, blanked, strict=False))


def shown_screen(screen: Screen) -> Screen:
    """A screen with spaces in its blanked cells.

    A model that has labels has no secrets: it blanks only the cells that repeat a label's text,
    which are there for those who read the screen as lines.
    """
    if screen.labels:
        return screen
    return replace(
        screen,
        cells=tuple(map(shown_text, screen.cells, screen.looks)),
        status_cells=shown_text(screen.status_cells, screen.status_looks),
    )
