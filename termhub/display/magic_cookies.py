"""Attributes on a "magic cookie" terminal, where each change takes a cell and shows as a space.

The cookies are put into the frame as characters, in spaces at the ends of a run, so painting
differences places and removes them like any text. A run with no such spaces stays plain.
"""

import re
from functools import lru_cache

from termhub.terminals.screen import REVERSE, UNDERLINE

# From the private use area, which no frame holds.
REVERSE_ON, REVERSE_OFF, UNDERLINE_ON, UNDERLINE_OFF = "\ue000\ue001\ue002\ue003"

_ENDS = {REVERSE: (REVERSE_ON, REVERSE_OFF), UNDERLINE: (UNDERLINE_ON, UNDERLINE_OFF)}
_RUN = re.compile(rb"([^\x00])\1*")


@lru_cache(maxsize=256)
def with_cookies(cells: str, attrs: bytes, usable: int, width: int) -> str:
    """The row with magic cookies for the `usable` attributes, within its first `width` cells."""
    row = list(cells)
    one_attr = bytes(attr & usable & REVERSE or attr & usable & UNDERLINE for attr in attrs)
    for span in _RUN.finditer(one_attr, 0, width):
        start, end = span.span()
        first = next((at for at in (start - 1, start) if at >= 0 and row[at] == " "), None)
        last = next((at for at in (end, end - 1) if at < width and row[at] == " "), None)
        if first is not None and last is not None and first < last:
            row[first], row[last] = _ENDS[span[0][0]]
    return "".join(row)
