"""Checks a terminfo entry: ncurses draws through it, and the emulator must show what ncurses
believes is on the screen. Run as a program, this file is the side that draws."""

import contextlib
import fcntl
import json
import os
import random
import struct
import subprocess
import sys
import termios

FRAME_END = b"\xff"  # no 7-bit terminal's output has it


def compile_entries(model, folder):
    """Compile a model's own entries into a folder, for TERMINFO."""
    from tests.support.programs import require

    subprocess.run([require("tic"), "-o", folder, "-"], input=model.terminfo.encode(), check=True)
    return folder


def check_drawing(terminal, term, terminfo, folder, *, attrs=(), seed=1, frames=40):
    """`terminfo` is a folder of compiled entries, or None for the stock ones. `looks` are the
    attributes that ncurses should use and the screen should show."""
    screen = terminal.snapshot()
    report = folder / "frames.json"
    master, slave = os.openpty()
    fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("4H", screen.rows, screen.columns, 0, 0))
    env = {"TERM": term, "LC_ALL": "C", "NCURSES_NO_PADDING": "1"}
    env |= {"TERMINFO": str(terminfo)} if terminfo else {}
    command = [sys.executable, "-I", __file__, report, str(seed), str(frames), *attrs]
    with subprocess.Popen(command, stdin=slave, stdout=slave, env=env) as program:
        os.close(slave)
        output = b""
        with contextlib.suppress(OSError):
            while chunk := os.read(master, 65536):
                output += chunk
    os.close(master)
    assert program.returncode == 0
    wanted = json.loads(report.read_text())
    assert len(wanted) == frames
    for number, (data, frame) in enumerate(zip(output.split(FRAME_END), wanted, strict=False)):
        terminal.receive(data)
        screen = terminal.snapshot()
        where = f"frame {number}, drawn with {data!r}"
        assert list(screen.lines) == frame["lines"], where
        assert list(screen.cursor) == frame["cursor"], where
        for row, column, attr in frame["looks"]:
            assert sorted(screen.attributes(row, column)) == attr, f"{row}, {column} in {where}"


def _draw(window, report, seed, frames, attrs):
    import curses

    bits = {name: getattr(curses, f"A_{name.upper()}") for name in attrs}
    chance = random.Random(seed)
    rows, columns = window.getmaxyx()
    window.idlok(True)
    window.idcok(True)
    drawn = []

    def scroll():
        window.scrollok(True)
        window.scroll(chance.choice([-2, -1, 1, 1, 3]))
        window.scrollok(False)

    def words():
        return " ".join(
            chance.choices(["alpha", "beta", "Gamma", "42", "x"], k=chance.randint(1, 9))
        )

    def write():
        window.addstr(words(), chance.choice([0, 0, *bits.values()]))

    edits = [write] * 6 + [scroll, window.insertln, window.deleteln, window.clrtoeol, window.delch]
    edits += [lambda: window.insstr(words()[:4])]
    for number in range(frames):
        for _ in range(60 if number == 0 else chance.randint(1, 4)):
            window.move(chance.randrange(rows), chance.randrange(columns))
            with contextlib.suppress(curses.error):
                chance.choice(edits if number % 15 < 14 else [window.clrtobot, window.clear])()
        # Few of these terminals can be written in the last cell without scrolling.
        window.move(rows - 1, columns - 2)
        window.clrtoeol()
        cursor = chance.randrange(rows), chance.randrange(columns)
        cells = [[window.inch(row, column) for column in range(columns)] for row in range(rows)]
        window.move(*cursor)
        window.refresh()
        os.write(1, FRAME_END)
        drawn.append(
            {
                "lines": ["".join(chr(cell & 0x7F) for cell in row).rstrip() for row in cells],
                "cursor": cursor,
                "looks": [
                    (row, column, sorted(name for name, bit in bits.items() if cell & bit))
                    for row, line in enumerate(cells)
                    for column, cell in enumerate(line)
                    if bits and cell & 0x7F != 0x20
                ],
            }
        )
    with open(report, "w") as file:  # noqa: PTH123
        json.dump(drawn, file)


if __name__ == "__main__":
    import curses

    curses.wrapper(_draw, sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), sys.argv[4:])
