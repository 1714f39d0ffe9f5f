"""Forms on a Delta 5200: TYPE and Format modes, and a transmit of the memory.

In TYPE mode the XMIT key only enables a transmit, which a host finds out by asking again and
again. This host has no clock, so the operator calls it with a key that sends its own code.
"""

import re

from termhub.demo.form import Dialect, Form, Reading
from termhub.notation import EOT, ETX, FS, GS, SO, STX

_CALL = SO + b"J"
_TRANSMIT_MEMORY = SO + b"K" + SO + b"^"
_FORMAT_OFF, _FORMAT_ON = SO + b"@", SO + b"A"
_TYPE_MODE, _INSERT_END, _CLEAR = SO + b"]", SO + b"X", SO + b"R"
_TAB_CLEAR, _MARGIN_SET = SO + b"H", SO + b"F"
_MAX_BLOCK = 3071


def _to(row: int, column: int) -> bytes:
    return SO + b"N" + bytes([127 - column, 127 - row])


class DeltaDialect(Dialect):
    send_key = "SHIFT+CTRL+XMIT"

    def __init__(self) -> None:
        self._received = b""

    def draw(self, form: Form) -> bytes:
        items = [(row, column, text.encode()) for row, column, text in form.captions]
        items += [
            (row, column, GS + value.ljust(width).encode() + FS)
            for row, column, width, value in form.entries
        ]
        return b"".join(
            [
                EOT + _FORMAT_OFF + _TYPE_MODE + _INSERT_END + _CLEAR,
                _TAB_CLEAR + _to(0, 79) + _MARGIN_SET,  # or a long caption would ring the bell
                *(_to(row, column) + text for row, column, text in sorted(items)),
                _FORMAT_ON + _to(form.entries[0].row, form.entries[0].column),
            ]
        )

    def read(self, form: Form, data: bytes) -> Reading:
        received = self._received = (self._received + data)[-_MAX_BLOCK:]
        if block := re.search(STX + b"(.*)" + ETX, received, re.DOTALL):
            self._received = b""
            values = [re.sub(rb"[^ -~]", b"", field).decode() for field in block[1].split(FS)]
            return Reading(values=(values + [""] * len(form.entries))[: len(form.entries)])
        if _CALL in received:
            self._received = b""
            return Reading(_TRANSMIT_MEMORY)
        return Reading()
