"""Characters for dots and lines, and what stands for them where there is only ASCII."""

import unicodedata

# The bit of a braille pattern for each of its dots, by row and column.
BRAILLE_BITS = ((0x01, 0x08), (0x02, 0x10), (0x04, 0x20), (0x40, 0x80))
BRAILLE = " " + "".join(chr(0x2800 + pattern) for pattern in range(1, 256))

QUADRANT_BITS = ((1, 2), (4, 8))
QUADRANTS = " ▘▝▀▖▌▞▛▗▚▐▜▄▙▟█"

SCAN_LINES = "▔⎺⎻─⎼⎽▁"  # from the top of the cell down

_LOOKALIKES = {
    "#": "▌▐▛▜▙▟■▮▪£",
    "'": "▘▝´‘’′°",
    '"': "▀“”¨",
    ".": "▖▗·…¸",
    ",": "▄",
    "-": "⎻⎼–—−¬\xad",
    "~": "▔⎺¯‾≈",
    "_": "⎽▁",
    "/": "▞╱÷⁄",
    "\\": "▚╲",
    "|": "¦▏▕",
    "+": "±†",
    "*": "•●◆♦◇◊¤π★",
    ":": "░",
    "<": "←◀◄≤«‹↵⏎↲",
    ">": "→▶►▸≥»›",
    "^": "↑▲△",
    "v": "↓▼▽",
    "!": "≠¡",
    "x": "×╳",
    "o": "○□øœ",
    "O": "ØŒ",
    "A": "Æ",
    "a": "æ",
    "D": "ÐĐ",
    "d": "ðđ",
    "L": "Ł",
    "l": "ł",
    "P": "¶Þ",
    "p": "þ",
    "S": "§",
    "s": "ß",
    "c": "¢©",
    "i": "ı",
    "u": "µ",
    "E": "€",
    "Y": "¥",
    "N": "␤",
}


def box_arms(character: str) -> frozenset[str]:
    """Which of UP, DOWN, LEFT and RIGHT a box-drawing character reaches; none for any other."""
    if not "\u2500" <= character <= "\u257f" or character in "╱╲╳":
        return frozenset()
    words = unicodedata.name(character).replace("VERTICAL", "UP DOWN")
    return frozenset(words.replace("HORIZONTAL", "LEFT RIGHT").split()) & {
        "UP",
        "DOWN",
        "LEFT",
        "RIGHT",
    }


def _for_dots(pattern: int) -> str:
    """The ASCII character whose shape is nearest to a braille pattern's."""
    left, right = (
        [row for row, bits in enumerate(BRAILLE_BITS) if pattern & bits[side]] for side in (0, 1)
    )
    rows = left + right
    if not rows:
        return " "
    if len(rows) > 6:
        return "#"
    if max(rows) - min(rows) < 2:
        marks = "'---_" if left and right else "''..."
        return marks[(min(rows) + max(rows) + 2) // 2 if max(rows) else 0]
    if not (left and right):
        return "|"
    if min(left) >= max(right):
        return "/"
    return "\\" if min(right) >= max(left) else "+"


def _stand_in(character: str) -> str:
    code = ord(character)
    if arms := box_arms(character):
        return "-" if arms <= {"LEFT", "RIGHT"} else "|" if arms <= {"UP", "DOWN"} else "+"
    if 0x2800 <= code <= 0x28FF:
        return _for_dots(code - 0x2800)
    if 0x2580 <= code <= 0x259F or character == "␡":
        return "#"
    if 0x2400 <= code <= 0x241F:  # a control picture becomes the letter typed with CTRL
        return chr(code - 0x2400 + 0x40)
    base = unicodedata.normalize("NFKD", character)[0]  # accents, subscripts, fractions
    return base if " " <= base <= "~" else "?"


class _AsciiTable(dict[int, str]):
    def __missing__(self, code: int) -> str:
        stand_in = _stand_in(chr(code))
        if stand_in != "?":  # the others are too many to remember
            self[code] = stand_in
        return stand_in


_ASCII = _AsciiTable(
    {ord(glyph): plain for plain, glyphs in _LOOKALIKES.items() for glyph in glyphs}
)


def to_ascii(text: str) -> str:
    """The text in ASCII, one character for one."""
    return text if text.isascii() else text.translate(_ASCII)
