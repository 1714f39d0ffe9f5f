"""Reverse, dim and blink, in all eight combinations (Table 5-2)."""

import re

from termhub.demo.tour.text import guide, large, scroll_away

MASTER_RESET = "\x1bM"
LEVELS = ("normal", "reverse", "dim", "rev dim", "blink", "rev blink", "dim blink", "all 3")
NORMAL, REVERSE, DIM, DIM_REVERSE = (f"\x1bO{level}" for level in range(4))

ABOUT = (
    "The Datamedia Elite 3052 was a buffered, Teletype-compatible terminal with",
    "one page. Each character had its own video level, at no cost in screen space.",
)
TRIES = (
    "Press {TAPE} and type {tour} to see the host's codes. {TAPE} again ends it.",
    "{COPY} prints this screen. It arrives in the hub's spool.",
    "Open the session {orders-elite3052}, and fill in a protected form.",
)


def _band(row: str) -> str:
    """Dark letters on a light ground."""
    cut_out = re.sub(r"\S+", lambda run: NORMAL + " " * len(run[0]) + REVERSE, row.center(71))
    return f"{DIM_REVERSE}    {REVERSE}{cut_out}{DIM_REVERSE}    {NORMAL}"


def screen() -> str:
    levels = " ".join(f"\x1bO{level}{name:^9}{NORMAL}" for level, name in enumerate(LEVELS))
    picture = [*map(_band, ["", *large("ELITE"), ""]), "", levels, ""]
    words = guide(ABOUT, TRIES, REVERSE, NORMAL)
    return scroll_away() + MASTER_RESET + "\n".join([*picture, words])
