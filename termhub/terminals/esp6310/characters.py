"""The character generator: line drawing (3.4.4) and the national sets (Appendix A)."""

from termhub.notation import ASCII
from termhub.terminals.grid import GLYPHS

# In screen memory, 80 to 8F hex are the graphics. A NUL that monitor mode shows has a code of its
# own, since 00 is an empty cell.
SHOWN_NUL = 0x90
_LINE_DRAWING = " ╰╭╮╯└┌┐┘┼│─┤├┬┴"

# Tables for bytes.translate.
TO_GRAPHICS = bytes(0x80 | code & 0x0F for code in range(256))
TO_MONITOR = bytes([SHOWN_NUL, *range(1, 256)])
TO_HOST = (ASCII + b"@ABCDEFGHIJKLMNO").ljust(256, b"\0")
TO_PRINTER = bytes(code if 0x20 <= code < 0x7F else 0x20 for code in range(256))

_ISO_646 = {
    "usa": "#$@[\\]^`{|}~",
    "england": "£$@[\\]^`{|}‾",
    "norway": "#$@ÆØÅ^`æøå‾",
    "denmark": "#$@ÆØÅ^`æøå~",
    "spain": "£$§¡Ñ¿^`°ñç~",
    "germany": "#$§ÄÖÜ^`äöüß",
    "france": "£$à°ç§^µéùè¨",
    "sweden": "#¤ÉÄÖÅÜéäöåü",
}
_GLYPHS = (GLYPHS[:0x80] + _LINE_DRAWING + "\N{SYMBOL FOR NULL}").ljust(256)

GLYPH_TABLES = {
    language: _GLYPHS.translate(str.maketrans(_ISO_646["usa"], national))
    for language, national in _ISO_646.items()
}
KEYCAPS = {
    language: str.maketrans(national, _ISO_646["usa"]) for language, national in _ISO_646.items()
}
