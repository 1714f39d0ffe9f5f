"""Each model's phosphor, characters and cursor, against its manual."""

import typing
from io import BytesIO

import pytest
from PIL import Image, ImageDraw, ImageFont

from termhub.display.picture import to_image
from termhub.display.truetype import to_truetype
from termhub.terminals.appearance import Appearance, DotMatrix
from termhub.terminals.font import font_for, font_names, load_font
from termhub.terminals.registry import built_in_packages, create_terminal, find_model

ASCII = [chr(code) for code in range(0x21, 0x7F)]
NAMES = sorted(font_names())


@pytest.mark.parametrize(
    ("model", "colour", "matrix", "cursor"),
    [
        ("adm42", "white", (9, 11, 10, 12), "block"),
        ("elite3052", "white", (5, 9), "blinking underline"),
        ("esp6310", "green", (7, 9, 9, 12), "block"),
        ("vdt52s", "green", (5, 8, 6, 10), "blinking block"),
        ("delta5000", "green", (7, 9), "blinking underline"),
    ],
)
def test_a_model_looks_as_its_manual_says(model, colour, matrix, cursor):
    screen = create_terminal(model).snapshot()
    assert (screen.appearance.matrix[: len(matrix)], screen.cursor_style) == (matrix, cursor)
    red, green, blue = (high for _, high in to_image(screen).getextrema())
    assert ("white" if min(red, blue) > 0.8 * green else "green") == colour


@pytest.mark.parametrize(
    ("model", "switches", "data", "style"),
    [
        ("adm42", {}, b"\x1b~3", "blinking block"),
        ("elite3052", {"cursor_blink": False}, b"", "underline"),
        ("tvi925", {}, b"\x1b.1", "blinking block"),
        ("tvi925", {}, b"\x1b.3", "blinking underline"),
        ("tvi925", {}, b"\x1b.4", "underline"),
        ("vdt52s", {"cursor": "underline"}, b"", "blinking underline"),
    ],
)
def test_the_cursor_follows_the_switches_and_the_host(model, switches, data, style):
    terminal = create_terminal(model, **switches)
    terminal.receive(data)
    assert terminal.snapshot().cursor_style == style


def all_that_it_shows(name):
    """The glyph of every code, with each switch in turn at each of its positions."""
    shown = set()
    for switch, kind in typing.get_type_hints(find_model(name).switches).items():
        positions = typing.get_args(kind) if typing.get_origin(kind) is typing.Literal else ()
        for value in (False, True) if kind is bool else positions:
            shown |= set(create_terminal(name, **{switch: value}).glyphs(bytes(range(256))))
    return shown


@pytest.mark.parametrize("name", built_in_packages())
def test_a_model_has_a_font_with_all_that_it_shows(name):
    matrix, shown = find_model(name).appearance.matrix, all_that_it_shows(name)
    font = font_for(matrix)
    assert font.name == matrix.name
    assert shown > set("AZaz09")
    assert shown - font.glyphs.keys() == set()


@pytest.mark.parametrize("name", NAMES)
def test_characters_differ_and_keep_to_their_matrix(name):
    font = load_font(name)
    width, height, *cell = map(int, name.replace("-in-", "x").split("x"))
    assert {(len(row), len(rows)) for rows in font.glyphs.values() for row in rows} == {(*cell,)}
    not_blocks = [rows for each, rows in font.glyphs.items() if not "▀" <= each <= "▟"]
    assert len(set(not_blocks)) == len(not_blocks)
    for character in ASCII:
        rows = font.glyphs[character]
        xs, ys = zip(
            *((x, y) for y, row in enumerate(rows) for x, dot in enumerate(row) if dot == "1"),
            strict=True,
        )
        assert max(xs) - min(xs) < width and max(ys) - min(ys) < height, character


def test_a_plug_in_gets_every_character_and_stand_ins_for_the_rest():
    font = font_for(Appearance().matrix)
    assert font_for(DotMatrix(3, 5, 4, 6)) is font
    assert all(load_font(name).glyphs.keys() <= font.glyphs.keys() for name in NAMES)
    assert "".join(map(font.nearest, "╔═ô\ue123\u0301")) == "┌─o??"


@pytest.mark.parametrize("name", NAMES)
def test_freetype_draws_the_same_dots_from_the_browsers_font(name):
    font = load_font(name)
    file = BytesIO(to_truetype(font))
    face = ImageFont.truetype(file, 20 * font.height, layout_engine=ImageFont.Layout.BASIC)
    for character in [*font.glyphs, "ô"]:
        assert face.getlength(character) == 10 * font.width
        image = Image.new("L", (10 * font.width, 20 * font.height))
        ImageDraw.Draw(image).text((0, 0), character, 255, face)
        middles = image.resize((font.width, font.height), Image.Resampling.NEAREST).tobytes()
        assert "".join("01"[level > 127] for level in middles) == "".join(font.glyph(character))
