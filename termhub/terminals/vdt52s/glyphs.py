"""The character generator. In screen memory a semigraphic symbol is its code plus 80 hex."""

from functools import cache

from termhub.notation import PRINTABLE
from termhub.terminals.grid import GLYPHS
from termhub.terminals.vdt52s.switches import CharacterSet

ERROR = b"\x80"  # stands for a character with a parity error (SETUP 3.7)

# The VT52's, for 5E to 7E. Unicode has five heights for the eight bars.
_SYMBOLS = "   █⅟³⁵⁷°±→…÷↓⎺⎺⎻⎻──⎼⎽₀₁₂₃₄₅₆₇₈₉¶"
SEMIGRAPHIC = bytes(code | 0x80 if 0x5E <= code <= 0x7E else code for code in range(256))
FOR_PRINTER = bytes(code if code in PRINTABLE else 0x20 for code in range(256))

# 1.5 names the sets and gives no tables, so these are ISO 646's.
_NATIONAL_CODES = "#$@[\\]^`{|}~"
_NATIONAL: dict[CharacterSet, str] = {
    "us": _NATIONAL_CODES,
    "uk": "£$@[\\]^`{|}~",
    "french": "£$à°ç§^µéùè¨",
    "german": "#$§ÄÖÜ^`äöüß",
    "swedish": "#¤ÉÄÖÅÜéäöåü",
    "finnish": "#¤@ÄÖÅ^`äöå~",
    "danish": "#$@ÆØÅ^`æøå~",
    "norwegian": "#$@ÆØÅ^`æøå~",
    "spanish": "£$§¡Ñ¿^`°ñç~",
}


@cache
def glyph_table(name: CharacterSet) -> str:
    lower = GLYPHS[:0x80].translate(str.maketrans(_NATIONAL_CODES, _NATIONAL[name]))
    return (lower + "▒").ljust(0xDE) + _SYMBOLS + " "


@cache
def keycaps(name: CharacterSet) -> dict[int, int]:
    """For str.translate: the national letters to their codes."""
    return str.maketrans(_NATIONAL[name], _NATIONAL_CODES)
