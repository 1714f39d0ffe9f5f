"""Field attributes, a second page, a stored function key and the status line."""

import re

from termhub.demo.tour.text import guide, large, scroll_away

CLEAR, DIM, BRIGHT = "\x1b*", "\x1b)", "\x1b("
NORMAL, UNDERLINE, BLINK, REVERSE = (f"\x1bG{bits}" for bits in (0, 1, 2, 4))  # each takes a cell
STORE_F1 = CLEAR + "Hdate\x1b\r\x1b!@"  # the page up to the cursor; H is for the host (3.8.3)

ABOUT = (
    "The Lear Siegler ADM-42 held up to eight pages, and sent them to its host",
    "as blocks. With its polling option, many of them shared a single line.",
)
TRIES = (
    "Press {F1} for the date: the host has stored that command under it.",
    "{PAGE FWD} shows the second page, and {PAGE BACK} returns.",
    "Open the session {till1} and sell a sofa. It is a polled terminal.",
)


def _solid(row: str) -> str:
    return re.sub(r"\S+", lambda run: REVERSE + " " * len(run[0]) + NORMAL, row)


def _closed_up(text: str) -> str:
    """An attribute's cell does for the space beside it."""
    return re.sub(f" ?({UNDERLINE}|{REVERSE})|({NORMAL}) ?", r"\1\2", text)


def _second_page() -> str:
    codes = [f"\x1b{code:c}" if code < 0x20 else f"{code:c}" for code in range(1, 0x7F)]
    shown = [code for code in codes if code not in ("\x1b\t", "\x1b\n", "\x1b\x1b")]
    rows = ["  ".join(shown[start : start + 21]) for start in range(0, len(shown), 21)]
    heading = f"{REVERSE} PAGE 2 OF 8 {NORMAL} Even control codes can be written on a page."
    return "\n\n    ".join([f"\x1bL2{CLEAR}", heading, *rows, "PAGE BACK returns to the shell."])


def screen() -> str:
    picture = [
        "",
        *(_closed_up(_solid(" " * 10 + row)) for row in large("ADM-42")),
        "",
        f"{DIM}   PROTECTED:{BRIGHT}{UNDERLINE}an underlined field {NORMAL}"
        f"{REVERSE} a reversed field {NORMAL}{BLINK}a blinking field{NORMAL}",
        DIM + "_" * 79 + BRIGHT,
        "",
    ]
    words = _closed_up(guide(ABOUT, TRIES, UNDERLINE, NORMAL))
    first_page = f"\x1bL1{STORE_F1}{CLEAR}" + "\n".join([*picture, words])
    return scroll_away() + _second_page() + first_page + "\x1bFLINE 25 IS FOR THE HOST'S MESSAGES\r"
