"""All that an Elite 3052 remembers."""

import msgspec

from termhub.terminals.grid import GridState
from termhub.terminals.screen import BLINK, DIM, REVERSE

ROWS, COLUMNS = 24, 80
FIFO_SIZE = 128  # V-F


class Mode(msgspec.Struct, frozen=True):
    """An operating mode is a setting of three push buttons (V-D)."""

    format: bool = False
    on_line: bool = False
    local_copy: bool = False

    @property
    def is_local(self) -> bool:
        return not (self.on_line or self.format)

    @property
    def is_conversational(self) -> bool:
        return self.on_line and not self.format

    @property
    def is_modified(self) -> bool:
        return self.on_line and self.format


class EliteState(GridState, kw_only=True):
    buttons: Mode  # as they stand on the panel
    mode: Mode  # in force: the host may have chosen another, and FORMAT waits for RESET
    tape: bool = False
    alpha_lock: bool = False
    attributes: int = 0  # the attribute of what is written next
    inserting: bool = False  # insert/delete mode
    # The last column of a form's row, if the cursor rests there because typing has just filled it.
    filled_margin: int | None = None

    auto_copy: bool = False
    printer_controller: bool = False
    print_backlog: int = 0  # characters in the FIFO that wait for a busy printer

    asking: bool = False  # the keyboard is locked until the host calls for a transmission
    function_code: bytes = b""  # what ESC S will send
    echoes_due: int = 0  # characters typed on line that have not come back yet
    last_typed: bytes = b""  # for REPT

    rate_entry: str | None = None  # what is typed in the baud-rate dialogue, while it is open
    rates: dict[str, int] = {}  # noqa: RUF012  msgspec copies it. R, T and P, where changed.

    @property
    def typing_position(self) -> int:
        """On a form: the cursor, or the position after it once it has filled the row (V-E)."""
        return self.page.at + (self.page.at == self.filled_margin)

    def __post_init__(self) -> None:
        if (self.page.rows, self.page.columns) != (ROWS, COLUMNS):
            raise ValueError(f"the page is not {ROWS} x {COLUMNS}")
        if self.attributes & ~(BLINK | DIM | REVERSE):
            raise ValueError("the attributes are not the terminal's")
        if not (0 <= self.print_backlog <= FIFO_SIZE and 0 <= self.echoes_due <= COLUMNS):
            raise ValueError("a count of characters is out of range")
        entry = self.rate_entry or ""
        if len(entry) >= COLUMNS or not (entry.isascii() and entry.isprintable()):
            raise ValueError("the baud-rate entry cannot have been typed")
