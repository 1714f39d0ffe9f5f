"""Variable and blinking fields, in a memory that is longer than the screen."""

from termhub.demo.tour.text import guide, large, scroll_away

CLEAR = "\x0e@\x0eR"  # format off, or only the variable fields would go
VARIABLE, END_VARIABLE, BLINK, END_BLINK = "\x1d", "\x1c", "\x1f", "\x1e"

ABOUT = (
    "Delta Data's 5000 family was in use by 1972. Its memory was one long text, and",
    "its 27 lines a window that the operator paged over it, without the host.",
)
TRIES = (
    "Type {seq 200}. {PAGE START} shows what rolled off, and {PAGE END} returns.",
    "{PRINT MEMORY} prints all of that text. It arrives in the hub's spool.",
    "Open the session {orders-delta5000}, and fill in a protected form.",
)


def screen() -> str:
    fields = (
        f"FIXED DATA: {VARIABLE}VARIABLE DATA IS UNDERLINED{END_VARIABLE}"
        f"   AND THIS {BLINK}BLINKS{END_BLINK}"
    )
    picture = ["", *(" " * 10 + row.rstrip() for row in large("DELTA")), "", " " * 10 + fields, ""]
    words = guide(ABOUT, TRIES, VARIABLE, END_VARIABLE)
    return scroll_away(27) + CLEAR + "\n".join([*picture, words])
