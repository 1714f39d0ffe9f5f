"""Characters as grey tiles of any size: from JetBrains Mono, or drawn where they must join up."""

from functools import cache, lru_cache
from importlib.resources import files
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

from termhub.display import glyphs
from termhub.transliterate import box_arms, to_ascii

# Glyphs are drawn in a cell of this size, then stretched to the terminal's.
_WIDTH, _HEIGHT, _BASELINE, _FONT_SIZE = 48, 100, 76, 80

_CONTROL_NAMES = (
    "NU SH SX EX ET EQ AK BL BS HT LF VT FF CR SO SI "
    "DL D1 D2 D3 D4 NK SY EB CN EM SB EC FS GS RS US SP DT"
)
_CONTROL_PICTURES = {chr(0x2400 + code): name for code, name in enumerate(_CONTROL_NAMES.split())}
_CONTROL_PICTURES["␤"] = "NL"
_SHADES = {"░": 64, "▒": 128, "▓": 192}
# Bars at each eighth of the height that has no older character (U+1FB76 on).
_BARS = {chr(0x1FB76 + index): (index + 1) / 7 for index in range(6)}
_BARS |= {bar: index / 6 for index, bar in enumerate(glyphs.SCAN_LINES) if bar != "─"}


def font_path() -> Path:
    """A variable TrueType font under the SIL Open Font License. Turn its ligatures off."""
    return Path(str(files("fontpkg_jetbrains_mono") / "files" / "JetBrainsMono[wght].ttf"))


@lru_cache(maxsize=4096)
def glyph(character: str, width: int, height: int) -> Image.Image:
    """White on black. The image is shared: do not draw on it."""
    tile = Image.new("L", (width, height))
    if character == " " or _draw_shape(ImageDraw.Draw(tile), character, width, height):
        return tile
    large = Image.new("L", (_WIDTH, _HEIGHT))
    draw = ImageDraw.Draw(large)
    if name := _CONTROL_PICTURES.get(character):
        draw.text((0, _BASELINE - 30), name[0], 255, _font(46, 800), "ls")
        draw.text((_WIDTH, _BASELINE + 12), name[1], 255, _font(46, 800), "rs")
    else:
        font = _font(_FONT_SIZE, 500)
        if bytes(font.getmask(character)) == bytes(font.getmask("\uffff")):  # not in the font
            character = "¹" if character == "⅟" else to_ascii(character)
        draw.text((0, _BASELINE), character, 255, font, "ls")
    return large.resize((width, height), Image.Resampling.LANCZOS)


def stroke(height: int) -> int:
    """How thick a line is in a cell of this height."""
    return max(1, round(height / 15))


@cache
def _font(size: int, weight: int) -> ImageFont.FreeTypeFont:
    font = ImageFont.truetype(font_path(), size, layout_engine=ImageFont.Layout.BASIC)
    font.set_variation_by_axes([weight])
    return font


def _draw_shape(draw: ImageDraw.ImageDraw, character: str, width: int, height: int) -> bool:
    def fill(left: int, top: int, right: int, bottom: int, level: int = 255) -> None:
        if left < right and top < bottom:
            draw.rectangle((left, top, right - 1, bottom - 1), level)

    thick = stroke(height)
    if character in _BARS:
        top = round(_BARS[character] * (height - thick))
        fill(0, top, width, top + thick)
    elif arms := box_arms(character):
        x, y = (width - thick) // 2, (height - thick) // 2
        fill(0 if "LEFT" in arms else x, y, width if "RIGHT" in arms else x + thick, y + thick)
        fill(x, 0 if "UP" in arms else y, x + thick, height if "DOWN" in arms else y + thick)
    elif character in _SHADES:
        fill(0, 0, width, height, _SHADES[character])
    elif character in glyphs.QUADRANTS:
        xs, ys = (0, width // 2, width), (0, height // 2, height)
        for row, bits in enumerate(glyphs.QUADRANT_BITS):
            for side, bit in enumerate(bits):
                if glyphs.QUADRANTS.index(character) & bit:
                    fill(xs[side], ys[row], xs[side + 1], ys[row + 1])
    elif "▂" <= character <= "▇":
        fill(0, height - height * (ord(character) - 0x2580) // 8, width, height)
    elif "▉" <= character <= "▏":
        fill(0, 0, width * (0x2590 - ord(character)) // 8, height)
    else:
        return False
    return True
