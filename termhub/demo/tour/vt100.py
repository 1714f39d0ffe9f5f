"""Double-size rows, attributes, the special graphics and the keyboard's lamps."""

from termhub.demo.tour.text import guide, scroll_away

CLEAR = "\x1b[m\x1b[H\x1b[2J"
NORMAL, BOLD = "\x1b[m", "\x1b[1m"
TOP_HALF, BOTTOM_HALF, DOUBLE_WIDTH = "\x1b#3", "\x1b#4", "\x1b#6"
GRAPHICS, ASCII = "\x1b(0", "\x1b(B"
ATTRIBUTES = {"bold": 1, "underline": 4, "blink": 5, "reverse": 7}

ABOUT = (
    "The DEC VT100 took ANSI control sequences, as today's programs still send them.",
    "It had double-size rows, line drawing, a scrolling region and 132 columns.",
)
TRIES = (
    "Run {top}, {vi} or any other full-screen program.",
    r"{printf '\033[?5h'} reverses the screen, and {printf '\033[?5l'} ends it.",
    r"{printf '\033[1;3q'} lights the lamps L1 and L3 on the keyboard.",
)


def screen() -> str:
    logo = " ".join(f"\x1b[7m {letter} {NORMAL}" for letter in "VT100")
    attributes = "    ".join(f"\x1b[{code}m{name}{NORMAL}" for name, code in ATTRIBUTES.items())
    picture = [
        "",
        *(half + " " * 10 + logo for half in (TOP_HALF, BOTTOM_HALF)),
        "",
        DOUBLE_WIDTH + "Digital Equipment Corporation".center(39),
        "",
        f"{GRAPHICS}l{'q' * 43}w{'q' * 33}k",
        f"x{ASCII}   {attributes}   {GRAPHICS}x  aaa ` f g y z {{ | }} opqrsrqpo  x",
        f"m{'q' * 43}v{'q' * 33}j{ASCII}",
        "",
    ]
    return scroll_away() + CLEAR + "\n".join([*picture, guide(ABOUT, TRIES, BOLD, NORMAL)])
