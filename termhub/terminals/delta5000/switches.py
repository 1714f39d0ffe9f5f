"""The switches of Table 3-1, and the options of Chapter 1."""

from typing import Annotated, Literal

from termhub.terminals.model import Switches, about


class DeltaSwitches(Switches, frozen=True, kw_only=True):
    model: Annotated[
        Literal[5100, 5200],
        about("a 5100 cannot insert, delete, or set tabs and the margin"),
    ] = 5200
    memory: Annotated[
        Literal[1023, 2047, 3071],
        about("characters of memory; a full screen needs 2,163"),
    ] = 3071
    mode: Annotated[
        Literal["tty", "type"],
        about("the mode at power-on: `tty` sends each key, `type` sends blocks"),
    ] = "tty"
    online: Annotated[bool, about("the LOCAL/ON LINE switch")] = True
    duplex: Annotated[
        Literal["echo", "full", "half"],
        about("the DUPLEX switch, for TTY mode; `full` is another name for `echo`"),
    ] = "echo"
    bell: Annotated[
        bool, about("the BELL switch, which also silences the margin and memory alarms")
    ] = True
    parity_check: Annotated[
        bool,
        about("`false` is the PARITY switch at NONE; odd or even is set by the line's `speed`"),
    ] = True
    characters: Annotated[
        Literal["upper", "upper-lower", "line-drawing"],
        about("the character set: 64 characters, 96, or 64 and line drawing"),
    ] = "upper-lower"
    block_transfer: Annotated[
        bool, about("the option that lets a 5100 transmit and print; a 5200 always can")
    ] = False
    printer: Annotated[bool, about("the printer output (dual RS232) option")] = True
    ack_nak: Annotated[bool, about("the option that answers a received block with ACK or NAK")] = (
        False
    )
    xon_transmit: Annotated[
        bool, about("the option that makes X-ON transmit a message in TTY mode")
    ] = False
    cr_symbol: Annotated[bool, about("the option that shows each CR in memory, as ↵")] = False
    etx_symbol: Annotated[bool, about("show the end of the text, as ◆")] = False
    cr_clears: Annotated[
        bool,
        about(
            "in TTY mode CR clears the rest of the line; `false`, which no Delta had, "
            "is for programs that move the cursor with CR"
        ),
    ] = True

    @property
    def transmits_blocks(self) -> bool:
        return self.model == 5200 or self.block_transfer
