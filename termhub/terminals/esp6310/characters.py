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

# The ASCII characters that each set replaces, and what it shows for them.
_NATIONAL = {
    "usa": ("", ""),
    "england": ("#", "£"),
    "norway": ("[\\]^{|}", "ÆØÅ°æøå"),
    "denmark": ("[\\]^{|}", "ÆØÅ°æøå"),
    "spain": ("\\|", "Ññ"),
    "germany": ("@[\\]{|}~", "§ÄÖÜäöüß"),
    "france": ("@[\\]`{|}~", "à°ç§µéùè¨"),
    "sweden": ("@[\\]^`{|}~", "ÉÄÖÅÜéäöåü"),
}
_GLYPHS = (GLYPHS[:0x80] + _LINE_DRAWING + "\N{SYMBOL FOR NULL}").ljust(256)

GLYPH_TABLES = {
    language: _GLYPHS.translate(str.maketrans(replaced, national))
    for language, (replaced, national) in _NATIONAL.items()
}
KEYCAPS = {
    language: str.maketrans(national, replaced)
    for language, (replaced, national) in _NATIONAL.items()
}
