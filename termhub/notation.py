"""ASCII's control codes, and the `<ESC>` notation that people read and write them in."""

import re

NUL, SOH, STX, ETX, EOT, ENQ, ACK, BEL, BS, HT, LF, VT, FF, CR, SO, SI = (
    bytes([code]) for code in range(0x10)
)
DLE, DC1, DC2, DC3, DC4, NAK, SYN, ETB, CAN, EM, SUB, ESC, FS, GS, RS, US = (
    bytes([code]) for code in range(0x10, 0x20)
)
DEL = b"\x7f"
XON, XOFF = DC1, DC3

PRINTABLE = bytes(range(0x20, 0x7F))
ASCII = bytes(range(0x80))
SEVEN_BITS = ASCII * 2  # for bytes.translate: drops the parity bit

_NAMES = (
    "NUL SOH STX ETX EOT ENQ ACK BEL BS HT LF VT FF CR SO SI "
    "DLE DC1 DC2 DC3 DC4 NAK SYN ETB CAN EM SUB ESC FS GS RS US"
)
NAMES = dict(enumerate(_NAMES.split())) | {0x7F: "DEL"}
_CODES = {name: code for code, name in NAMES.items()}
_MNEMONIC = re.compile(f"<({'|'.join(_CODES)}|x[0-9A-F]{{2}})>")


def spell(data: bytes) -> str:
    """Bytes as printable text, which `unspell` turns back: `<ESC>=$*`, `<xC1>`."""
    text = _MNEMONIC.sub(r"<x3C>\1>", data.decode("latin-1"))
    return re.sub(r"[^ -~]", lambda match: _mnemonic(ord(match[0])), text)


def unspell(text: str) -> str:
    """Text with each `<ESC>` or `<xC1>` replaced by its character."""
    return _MNEMONIC.sub(lambda match: chr(_code(match[1])), text)


def _mnemonic(code: int) -> str:
    return f"<{NAMES[code]}>" if code in NAMES else f"<x{code:02X}>"


def _code(name: str) -> int:
    return _CODES[name] if name in _CODES else int(name[1:], 16)
