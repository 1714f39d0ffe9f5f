"""Modern programs send ANSI sequences whatever TERM says. These measure what follows `ESC [`."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from termhub.terminals.vdt52s.terminal import Vdt52s

_PARAMETERS = re.compile(rb"[0-9;?]{0,16}")
_PRIVATE_MODE = re.compile(rb"\?[0-9]{1,4}[hl]")
_UNFINISHED_PRIVATE_MODE = re.compile(rb"(\?[0-9]{0,4})?\Z")


def sequence_length(_terminal: Vdt52s, data: bytes, start: int) -> int | None:
    found = _PARAMETERS.match(data, start)
    assert found
    end = found.end()
    return None if end == len(data) else end + data[end : end + 1].isalpha()


def private_mode_length(terminal: Vdt52s, data: bytes, start: int) -> int | None:
    """Nothing, unless it is the like of nano's `?2004h`, or the `?38l` that ends a plot."""
    if not (terminal.switches.skip_private_modes or terminal.state.graphics.tektronix):
        return start
    if found := _PRIVATE_MODE.match(data, start):
        return found.end()
    return None if _UNFINISHED_PRIVATE_MODE.match(data, start) else start
