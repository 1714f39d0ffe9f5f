"""Seeded random output, cut at random, leaves the same screen as on libvterm.

It avoids what libvterm does otherwise than DEC's guides say, which the cases cover instead: there
IL and DL keep the column, moves ignore the margins, REP does not wrap, DECSC leaves out the
character sets and origin mode, and most commands leave a wrap due.
"""

import random

import pytest

from termhub import create_terminal
from tests.support.libvterm import Libvterm

ROWS, COLUMNS = 8, 20  # small, so that the edges are met often
CSI = "\x1b["
SKIPPED = ["\x1b[?2004h", "\x1b]0;title\x07", "\x1bP+q544e\x1b\\", "\x1b[22;0t", "\x1b[2 q", "\0"]
RENDITIONS = ["", "0", "1", "4", "5", "7", "22", "24", "25", "27", "31", "38;5;7", "48;2;1;4;5"]


class Host(random.Random):
    def number(self, limit):
        return self.choice(["", "0", "1", "2", "3", self.randint(1, limit + 2)])

    def text(self):
        return "".join(self.choices("abclqkx~ ", k=self.choice([1, 2, 5, COLUMNS, 45])))

    def address(self):
        return f"\r{CSI}{self.number(ROWS)};{self.number(COLUMNS)}{self.choice('Hf')}"

    def in_a_region(self):
        return self.choice(
            [
                self.text(),
                self.text(),
                self.address(),
                "".join(f"\r\n{self.text()}" for _ in range(self.randint(1, 9))),
                self.choice(["\r", "\r\n", "\x1bE", "\r\x1bM", "\r\x1bD"]),
                f"\r{CSI}{self.number(ROWS)}{self.choice('STLM')}",
                f"{CSI}{';'.join(self.choices(RENDITIONS, k=self.randint(1, 3)))}m",
                self.choice(SKIPPED),
            ]
        )

    def command(self):
        return self.choice(
            [
                self.choice(["\n", "\b", "\t", "\x1bD", "\x1bM", "\x1bH", f"{CSI}g", f"{CSI}3g"]),
                f"{CSI}{self.number(COLUMNS)}{self.choice('CDG`a@PXIZ')}",
                f"{CSI}{self.number(ROWS)}{self.choice('ABEFde')}",
                f"{CSI}{self.choice(['', 0, 1, 2])}{self.choice('JK')}",
                f"\rz{CSI}{self.number(COLUMNS - 5)}b",
                self.choice(["é", "e\u0301", "┌─┐"]),
            ]
        )

    def in_a_mode(self):
        top = self.randint(1, ROWS - 1)
        region = f"\r{CSI}{top};{self.randint(top + 1, ROWS)}r"
        on, off = self.choice(
            [
                (f"{region}{CSI}{top}H", f"\r{CSI}r"),
                (f"{region}{CSI}?6h", f"\r{CSI}?6l{CSI}r"),
                (f"{CSI}4h", f"{CSI}4l"),
                (f"{CSI}20h", f"{CSI}20l"),
                (f"\r{CSI}?7l", f"\r{CSI}?7h"),
                (f"{self.address()}{CSI}?1049h", f"\r{CSI}?1049l"),
                (f"{self.address()}\x1b7", "\r\x1b8"),
                ("\x1b(0", "\x1b(B"),
                ("\x1b)0\x0e", "\x0f"),
            ]
        )
        return [on, *(self.in_a_region() for _ in range(self.randint(1, 8))), off]

    def steps(self, cursor):
        kind = self.random()
        if kind < 0.1:
            return self.in_a_mode()
        if kind < 0.11:  # erased afterwards, since a VT100 can have half of a wide character
            return [f"\r\n{CSI}2J{self.address()}漢字.", f"\r{CSI}2J"]
        return [self.in_a_region() if kind < 0.5 or cursor[1] == COLUMNS - 1 else self.command()]


@pytest.mark.parametrize("seed", range(20))
def test_random_output(seed):
    host, sent = Host(seed), []
    terminal = create_terminal("vt100", rows=ROWS, columns=COLUMNS)
    with Libvterm(ROWS, COLUMNS) as judge:
        while len(sent) < 250:
            for data in map(str.encode, host.steps(judge.cursor)):
                sent.append(data)
                judge.receive(data)
                cut = host.randint(0, len(data))
                terminal.receive(data[:cut])
                terminal.receive(data[cut:])
                found = judge.differences(terminal.snapshot())
                assert not found, "\n".join([repr(sent[-6:]), *found])
