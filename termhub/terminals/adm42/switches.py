"""The DIP switches (1.5.4, 3.9.1), the options (1.6) and the personality as bought (3.8.4)."""

from typing import Annotated, Literal

import msgspec

from termhub.polling import frames
from termhub.terminals.model import Switches, about

Code = Literal["0", "1", "2", "3", "4", "5", "6", "7", "8", "9", "E", "F"]
Character = Annotated[int, msgspec.Meta(ge=0, le=0x7F)]


class Adm42Switches(Switches, frozen=True, kw_only=True):
    duplex: Annotated[
        Literal["full", "half"], about("`half` shows keys as well as sending them (15M SW 8)")
    ] = "full"
    break_key: Annotated[bool, about("the BREAK key works (15M SW 1)")] = True
    pseudo_print: Annotated[
        bool, about("the send and print keys only send their escape sequences (15M SW 7)")
    ] = False
    blank_fields: Annotated[
        bool, about("`ESC G 1` and `ESC _` blank a field, where they would underline it (1B SW 1)")
    ] = False
    show_attributes: Annotated[
        bool, about("an attribute's cell shows its code, not a space (1B SW 2)")
    ] = False
    show_nulls: Annotated[bool, about("nulls are shown as ␀, not as spaces (1B SW 4)")] = False
    pages: Annotated[int, about("pages of memory installed", ge=1, le=8)] = 8
    function_key_length: Annotated[
        Literal[0, 31, 63], about("characters stored under each function key; 0 is no such option")
    ] = 63
    modulus_tabs: Annotated[
        int, about("columns between tab stops, or 0 for none (personality D)", ge=0, le=79)
    ] = 8
    personality: Annotated[
        dict[Code, Character],
        about("personality codes 0 to 9, E and F at power-on: `{ 1 = 0x03 }` ends blocks with ETX"),
    ] = {}  # noqa: RUF012  msgspec copies it
    personality_b: Annotated[
        int, about("personality B at power-on: the sum of the polling options", ge=0, le=0x7F)
    ] = 0
    personality_c: Annotated[
        int, about("personality C at power-on: the highest transmission number", ge=0, le=9)
    ] = 0
    poll_address: Annotated[
        str, about("two characters; with them the terminal is a polled station (5L, 6L)")
    ] = ""
    group_poll_address: Annotated[
        str, about("two characters that it shares with the rest of its poll group (8L, 9L)")
    ] = ""
    group_select: Annotated[str, about("the capital letter of its select group (11L)")] = ""

    def __post_init__(self) -> None:
        for name in ("poll_address", "group_poll_address"):
            if (address := getattr(self, name)) and not frames.is_address(address):
                raise ValueError(f"{name} must be two printable ASCII characters, not {address!r}")
        if self.group_select and not frames.is_group(self.group_select):
            raise ValueError(f"group_select must be one capital letter, not {self.group_select!r}")
        if (self.group_poll_address or self.group_select) and not self.poll_address:
            raise ValueError("a station in a group needs a poll_address of its own")
        if self.personality.get("F", 0) > 7:
            raise ValueError("personality F is a video attribute, from 0 to 7")
