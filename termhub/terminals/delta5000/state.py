"""All that a Delta remembers."""

import msgspec

from termhub.terminals.delta5000.memory import COLUMNS, ROWS, Memory
from termhub.terminals.terminal import State

HOME_MARGIN = 63  # the 64th position
HIGHEST_ADDRESS = 0x7F
DAMAGED = b"\x80"  # among the host's 7-bit bytes, where one had a parity error


class DeltaState(State, kw_only=True):
    memory: Memory = msgspec.field(default_factory=Memory)
    row: int = 0  # a wrong address can put the cursor off the screen
    column: int = 0
    returned: bool = False  # nothing has moved the cursor since a CR in TTY mode

    tty: bool = True  # otherwise TYPE mode
    format: bool = False
    inserting: bool = False
    host_inserting: bool = False  # it was the host that started it
    alarm: bool = False  # the lamp

    tabs: list[int] = msgspec.field(default_factory=list)  # in the order in which they were set
    tabs_closed: bool = False  # no more can be set until they are cleared
    margin: int = HOME_MARGIN
    margin_set: bool = False

    transmit_enabled: bool = False
    awaiting_ack: bool = False  # for a message
    receiving: bool = False  # between a block's STX and ETX
    block_damaged: bool = False
    keyboard_inhibited: bool = False  # by INHKBD; `locked` is this or `receiving`

    shift_lock: bool = False
    inhibit_control: bool = False

    # The switches that an operator can flip.
    online: bool = True
    half_duplex: bool = False
    bell: bool = True
    parity_check: bool = True

    def __post_init__(self) -> None:
        if not (0 <= self.row <= HIGHEST_ADDRESS and 0 <= self.column <= HIGHEST_ADDRESS):
            raise ValueError("the cursor has no address")
        if not all(0 <= column < COLUMNS for column in (self.margin, *self.tabs)):
            raise ValueError("a tab or the margin is off the line")

    @property
    def on_screen(self) -> bool:
        return self.row < ROWS and self.column < COLUMNS

    @property
    def index(self) -> int:
        """Which line of the memory the cursor is on. It may be past the last."""
        return self.memory.top + self.row
