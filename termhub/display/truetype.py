"""A dot-matrix font as a TrueType file, so that a browser can show real text in it.

A cell is one em high. The page stretches the text to the width of its own cells.
"""

import re
from functools import cache
from io import BytesIO
from typing import Any

from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen

from termhub.terminals.font import Font, Glyph

_DOT_WIDTH, _DOT_HEIGHT = 60, 120  # in the font's units
_SPREAD = 8  # the beam lights a little more than the dots, on either side
_BELOW_BASELINE = 2  # rows of dots
# Letters and symbols that a font may lack. They get stand-ins, so that they keep to their cells.
_OTHERS = [*range(0xA0, 0x400), *range(0x2000, 0x2700)]


@cache
def to_truetype(font: Font) -> bytes:
    outlines = {_name(character): _outline(glyph) for character, glyph in font.glyphs.items()}
    outlines = {".notdef": _outline(font.glyph("?"))} | outlines
    codes = {*map(ord, font.glyphs), *_OTHERS}
    em, descent = font.height * _DOT_HEIGHT, _BELOW_BASELINE * _DOT_HEIGHT
    builder = FontBuilder(em)
    builder.updateHead(created=0, modified=0)
    builder.font.recalcTimestamp = False
    builder.setupGlyphOrder(list(outlines))
    builder.setupCharacterMap({code: _name(font.nearest(chr(code))) for code in codes})
    builder.setupGlyf(outlines)
    builder.setupHorizontalMetrics(
        {name: (font.width * _DOT_WIDTH, outline.xMin) for name, outline in outlines.items()}
    )
    builder.setupHorizontalHeader(ascent=em - descent, descent=-descent)
    builder.setupNameTable({"familyName": f"termhub {font.name}", "styleName": "Regular"})
    builder.setupOS2(usWinAscent=em - descent, usWinDescent=descent, fsType=0)
    builder.setupPost(isFixedPitch=1)
    builder.save(file := BytesIO())
    return file.getvalue()


def _name(character: str) -> str:
    return f"u{ord(character):04X}"


def _outline(glyph: Glyph) -> Any:
    """A bar for each run of dots, with round ends except where it may meet the next cell's."""
    pen = TTGlyphPen(None)
    for row, dots in enumerate(glyph):
        top = (len(glyph) - _BELOW_BASELINE - row) * _DOT_HEIGHT
        bottom, middle = top - _DOT_HEIGHT, top - _DOT_HEIGHT // 2
        for run in re.finditer("1+", dots):
            left, right = run.start() * _DOT_WIDTH - _SPREAD, run.end() * _DOT_WIDTH + _SPREAD
            radius = 0 if run.end() == len(dots) else _DOT_WIDTH // 2
            pen.moveTo((left + radius, bottom))
            pen.qCurveTo((left, bottom), (left, middle))
            pen.qCurveTo((left, top), (left + radius, top))
            pen.lineTo((right - radius, top))
            pen.qCurveTo((right, top), (right, middle))
            pen.qCurveTo((right, bottom), (right - radius, bottom))
            pen.closePath()
    return pen.glyph()
