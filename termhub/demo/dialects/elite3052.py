"""The Elite 3052 in format mode (modified): it asks before it sends (V-C and V-E)."""

from termhub.demo.form import Dialect, Form, Reading
from termhub.notation import CR, DC2, DC4, ENQ, ESC, FS, GS

_ROWS = 24
_MAX_BLOCK = _ROWS * 81
_DIM, _BRIGHT = ESC + b"O2", ESC + b"O0"


class EliteDialect(Dialect):
    send_key = "XMIT"

    def __init__(self) -> None:
        self._block: bytearray | None = None  # None until one has been called for

    def draw(self, form: Form) -> bytes:
        self._block = None
        # Printer controller off, format modified, master reset, keyboard off.
        parts = [ESC + b"X", ESC + b"F3", ESC + b"M", ESC + b"@", _DIM]
        # With dim on, CR protects the rest of its row.
        parts += [_at(row, 0) + CR for row in range(_ROWS)]
        parts += [_at(row, column) + text.encode() for row, column, text in form.captions]
        parts.append(_BRIGHT)
        for row, column, width, value in form.entries:
            parts.append(_at(row, column) + value.ljust(width).encode())
        parts += [_at(entry.row, entry.column) for entry in form.entries[:1]]
        return b"".join(parts) + ESC + b"U"

    def read(self, form: Form, data: bytes) -> Reading:
        reply = b""
        for code in data:
            character = bytes([code & 0x7F])
            if character in (DC2, DC4):
                # The page is a fit answer to either transmit key.
                reply += ESC + b"L"
                self._block = bytearray()
            elif character == ENQ:
                # The form has no use for a function key, but only an answer frees the keyboard.
                reply += ESC + b"S"
                self._block = None
            elif self._block is not None:
                if character == CR:
                    block, self._block = self._block, None
                    return Reading(reply, _values(form, block))
                if len(self._block) < _MAX_BLOCK:
                    self._block += character
        return Reading(reply)


def _at(row: int, column: int) -> bytes:
    return ESC + b"Y" + bytes([0x20 + row, 0x20 + column])


def _values(form: Form, block: bytearray) -> list[str]:
    """GS ends each row and FS stands for protected text. Empty rows at the end are left out."""
    rows = dict(enumerate(block.replace(FS, b"").decode("ascii").split(GS.decode())))
    return [rows.get(entry.row, "").rstrip(" ") for entry in form.entries]
