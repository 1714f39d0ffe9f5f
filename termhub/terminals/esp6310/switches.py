"""The selections of set-up mode (2.3). The switches are what non-volatile memory starts with."""

from typing import Annotated, Literal

from termhub.terminals.model import Switches, about

Emulation = Literal["hazeltine", "tvi925", "adm3a", "viewpoint"]
Attribute = Literal["blink", "reverse", "high", "underline", "blank"]
Cursor = Literal["block", "blinking block", "underline", "blinking underline", "blank"]
Language = Literal["usa", "sweden", "norway", "france", "denmark", "germany", "spain", "england"]
Aux = Literal["off", "copy", "buffer", "bidirectional"]

ANSWERBACK_LENGTH = 16
_NO_EFFECT = "is kept in set-up, and has no effect"


class Settings(Switches, frozen=True, kw_only=True):
    """The switches, and also, in the state, the selections now in force: names are stored."""

    emulation: Annotated[
        Emulation, about("The command set and key codes. Each model's name presets it")
    ] = "hazeltine"
    lead_in: Annotated[
        Literal["esc", "tilde"],
        about("What starts a Hazeltine command; `hz1500` presets the tilde"),
    ] = "esc"
    duplex: Annotated[Literal["full", "half"], about("`half` shows what is typed")] = "full"
    block: Annotated[
        bool, about("Block mode: what is typed stays until it is sent. The ADM-3A has none")
    ] = False
    local: Annotated[
        bool, about("Local mode: the host is ignored, and nothing is sent. It overrides `block`")
    ] = False
    monitor: Annotated[bool, about("Monitor mode: control codes are shown, not obeyed")] = False
    aux: Annotated[Aux, about("What the aux port does with the host's data")] = "off"
    wrap: Annotated[bool, about("Text goes on to the next row after column 79")] = True
    auto_line_feed: Annotated[bool, about("CR starts a new line, and LF is ignored")] = False
    end_of_message: Annotated[
        Literal["cr", "etx", "eot", "nul"], about("What ends a send or a report")
    ] = "cr"
    tab: Annotated[
        Literal["field", "column"], about("Where HT and the TAB key go in the Hazeltine emulation")
    ] = "field"
    tab_stops: Annotated[tuple[int, ...], about("The columns that have a stop, from 0")] = tuple(
        range(0, 80, 8)
    )
    keyboard_edit: Annotated[
        Literal["duplex", "local"], about("The edit keys send their commands, or only perform them")
    ] = "duplex"
    foreground: Annotated[
        tuple[Attribute, ...],
        about("Unprotected text is any of `high`, `reverse`, `blink`, `underline` and `blank`"),
    ] = ("high",)
    background: Annotated[
        tuple[Attribute, ...],
        about("The same for protected text, but not the Viewpoint's. Without `high`, text is dim"),
    ] = ()
    hidden_attributes: Annotated[bool, about("A TeleVideo field attribute takes no cell")] = False
    exact_attributes: Annotated[
        bool, about("ESC G 0 takes a cell even on a page that has no attributes")
    ] = False
    attribute_extent: Annotated[
        Literal["page", "line"], about("How far the last TeleVideo field attribute reaches")
    ] = "page"
    reverse_video: Annotated[bool, about("The whole screen is reversed")] = False
    status_line: Annotated[bool, about("The 25th line shows the status")] = True
    cursor: Annotated[Cursor, about("Its shape and blink; `blank` hides it")] = "block"
    language: Annotated[Language, about("The national character set")] = "usa"
    xon_xoff: Annotated[bool, about("XOFF goes to the host when a buffer fills")] = True
    answerback: Annotated[str, about("The reply to ENQ: up to 16 ASCII characters")] = ""
    pages: Annotated[Literal[1, 4], about("Pages of display memory")] = 4
    smooth_scroll: Annotated[bool, about("Rows slide as they scroll, in a browser only")] = False
    key_click: Annotated[bool, about("Keys click, in a browser only")] = False
    rts_control: Annotated[bool, about(f"RTS for each character {_NO_EFFECT}")] = True
    screen_saver: Annotated[bool, about(f"The screen saver {_NO_EFFECT}")] = False
    frequency: Annotated[Literal[50, 60], about(f"The refresh rate {_NO_EFFECT}")] = 60

    @property
    def has_block_mode(self) -> bool:
        """Local mode has none (3.1.1), and nor has the ADM-3A (Appendix C)."""
        return not self.local and self.emulation != "adm3a"

    def __post_init__(self) -> None:
        if len(self.answerback) > ANSWERBACK_LENGTH or not self.answerback.isascii():
            raise ValueError(f"answerback takes at most {ANSWERBACK_LENGTH} ASCII characters")
        if self.tab_stops and not 0 <= min(self.tab_stops) <= max(self.tab_stops) < 80:
            raise ValueError("tab_stops are columns from 0 to 79")
