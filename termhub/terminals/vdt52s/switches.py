"""The configuration switches (SETUP 1, Table 9-1) and the options."""

from typing import Annotated, Literal

from termhub.terminals.model import Switches, about

Lines = Literal[24, 25]
Columns = Literal[80, 85]
CharacterSet = Literal[
    "us", "uk", "french", "german", "swedish", "finnish", "danish", "norwegian", "spanish"
]


class Vdt52sSwitches(Switches, frozen=True, kw_only=True):
    lines: Annotated[Lines, about("page length (option switch 1)")] = 24
    columns: Annotated[Columns, about("line width (option switch 2)")] = 80
    smooth_scroll: Annotated[
        bool, about("rows slide as they scroll, in a browser only (option switch 3)")
    ] = False
    cursor: Annotated[
        Literal["block", "underline"], about("the blinking cursor's shape (option switch 4)")
    ] = "block"
    auto_line_feed: Annotated[
        bool, about("RETURN sends CR LF, and a received LF is CR LF (option switch 5)")
    ] = False
    wrap: Annotated[bool, about("the cursor wraps round the screen's edges (option switch 6)")] = (
        False
    )
    parity: Annotated[bool, about("a parity error shows as ▒ and rings (option switch 7)")] = True
    parity_sense: Annotated[
        Literal["odd", "even"], about("without parity, the eighth bit: odd is 0 (option switch 8)")
    ] = "even"
    duplex: Annotated[
        Literal["full", "half"], about("`half` shows keys as well as sending them (Table 9-1)")
    ] = "full"
    local: Annotated[bool, about("switched on off line: keys go to the screen only (1.2)")] = False
    character_set: Annotated[CharacterSet, about("character generator and keycaps (1.5)")] = "us"
    paint: Annotated[bool, about("the PAINT option is fitted (Section VII)")] = True
    fit: Annotated[
        bool,
        about("a plot made for a Tektronix is kept whole, where the hardware would wrap it round"),
    ] = True
    skip_private_modes: Annotated[
        bool, about("xterm's `ESC [ ? n h` and `l` are ignored, and do not turn on hold screen")
    ] = False
