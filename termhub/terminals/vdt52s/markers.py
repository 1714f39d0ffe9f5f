"""The eleven markers (6.1). The manual's figure is lost; these follow the Tektronix 4100's order:
dot, small plus, plus, star, circle, cross, square, diamond, square with a dot, diamond with a dot,
square with a cross."""

_FIGURE = """
....... ....... ...#... #..#..# ..###.. #.....# ####### ...#... ####### ...#... #######
....... ....... ...#... .#.#.#. .#...#. .#...#. #.....# ..#.#.. #.....# ..#.#.. ##...##
....... ...#... ...#... ..###.. #.....# ..#.#.. #.....# .#...#. #.....# .#...#. #.#.#.#
...#... ..###.. ####### ####### #.....# ...#... #.....# #.....# #..#..# #..#..# #..#..#
....... ...#... ...#... ..###.. #.....# ..#.#.. #.....# .#...#. #.....# .#...#. #.#.#.#
....... ....... ...#... .#.#.#. .#...#. .#...#. #.....# ..#.#.. #.....# ..#.#.. ##...##
....... ....... ...#... #..#..# ..###.. #.....# ####### ...#... ####### ...#... #######
"""

# Each is its dots' distances right and up from the address.
MARKERS = tuple(
    tuple(
        (column - 3, 3 - row)
        for row, dots in enumerate(rows)
        for column, dot in enumerate(dots)
        if dot == "#"
    )
    for rows in zip(*map(str.split, _FIGURE.strip().split("\n")), strict=True)
)
