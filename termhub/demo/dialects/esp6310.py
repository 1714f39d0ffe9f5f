"""Forms on the ESP 6310 in its Hazeltine emulation, with ESC as the lead-in."""

from termhub.demo.form import Dialect, Form, Reading
from termhub.notation import ACK, CR, DC1, EM, ESC, ETB, FS, HT, NUL, US

_MAX_BLOCK = 2 * 24 * 80

# Printing, monitor, block and graphic modes off; the delimiters that read() expects.
_START = (b"?", b"u", b"?", b"$", b"%", b"x0" + HT + NUL, b"x1" + NUL * 2, b"x4" + CR + NUL, b">")


def _commands(*codes: bytes) -> bytes:
    return b"".join(ESC + code for code in codes)


def _address(row: int, column: int) -> bytes:
    return ESC + DC1 + bytes([column + 96 if column < 32 else column, row + 96])


class Esp6310Dialect(Dialect):
    send_key = "ENTER"  # SEND would stop at the cursor

    def __init__(self) -> None:
        self._block = b""

    def draw(self, form: Form) -> bytes:
        self._block = b""
        parts = [_commands(*_START, FS, ETB, EM)]
        parts += [_address(row, column) + text.encode() for row, column, text in form.captions]
        parts.append(_commands(US))
        parts += [_address(e.row, e.column) + e.value.ljust(e.width).encode() for e in form.entries]
        first = form.entries[0]
        return b"".join([*parts, _commands(b"#", ACK), _address(first.row, first.column)])

    def read(self, form: Form, data: bytes) -> Reading:
        """A block has HT for each run of background, the one before the first entry too."""
        block, end, rest = (self._block + data).partition(CR)
        self._block = rest if end else block[-_MAX_BLOCK:]
        if not end or HT not in block:
            return Reading()
        values = block.decode("ascii", "replace").split("\t")[1:] + [""] * len(form.entries)
        return Reading(values=values[: len(form.entries)])
