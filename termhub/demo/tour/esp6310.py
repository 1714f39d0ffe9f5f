"""Line drawing, character attributes, a loaded function key and the user line."""

import re

from termhub.demo.tour.text import guide, scroll_away

CLEAR, FOREGROUND, BACKGROUND = "\x1b\x1c", "\x1b\x1f", "\x1b\x19"
NORMAL, DIM, BLINK, REVERSE, UNDERLINE = (f"\x1b0{0x40 + bits:c}" for bits in (0, 1, 2, 16, 32))
LOAD_F1 = "\x1b|11date\r\x19"
USER_LINE = "\x1bfThe 25th line shows the terminal's status, or a message like this one.\r\x1bg"
LINES, SELECTORS = "╰╭╮╯└┌┐┘┼│─┤├┬┴", "ABCDEFGHIJKLMNO"  # Figure 3-5

PICTURE = f"""\
╭───────────────────────────────────────────────────────────────┬─────────────╮
│   ┌────  ╭───╮  ┌───╮      ╭───╮  ╭───╮   ─┐   ╭───╮          │ {REVERSE} reverse {NORMAL}   │
│   │      │      │   │      │          │    │   │   │          │  {UNDERLINE}underline{NORMAL}  │
│   ├───   ╰───╮  ├───╯      ├───╮    ──┤    │   │   │          │  {BLINK}blink{NORMAL}      │
│   │          │  │          │   │      │    │   │   │          │  {DIM}low{NORMAL}        │
│   └────  ╰───╯  │          ╰───╯  ╰───╯   ─┴─  ╰───╯          │  high       │
├────────────────┬───────────────┬─────────────────────┬────────┴─────────────┤
│ Hazeltine 1500 │ TeleVideo 925 │ Lear Siegler ADM-3A │    ADDS Viewpoint    │
╰────────────────┴───────────────┴─────────────────────┴──────────────────────╯

"""
ABOUT = (
    "The Esprit ESP 6310 could stand in for the four terminals above. It added",
    "set-up menus, line drawing, 22 programmable functions and up to four pages.",
)
TRIES = (
    "Press {F1} for the date: the host has stored that command under it.",
    "{FUNC+SET-UP} enters and leaves set-up, where RETURN shows the menus.",
    r"{printf '\033b'} reverses the screen, and {printf '\033d'} puts it back.",
)


def _graphics(run: re.Match[str]) -> str:
    return "\x1bM" + run[0].translate(str.maketrans(LINES, SELECTORS)) + "\x1b%"


def screen() -> str:
    page = re.sub(f"[{LINES}]+", _graphics, PICTURE) + guide(ABOUT, TRIES, UNDERLINE, NORMAL)
    return scroll_away() + CLEAR + LOAD_F1 + USER_LINE + FOREGROUND + NORMAL + page + BACKGROUND
