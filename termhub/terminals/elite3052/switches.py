"""What is set before power-on."""

from typing import Annotated, Literal

from termhub.terminals.model import Switches, about

ModeName = Literal["on-line", "local-copy", "local", "format", "format-modified"]

# Table 4-1, where 134 stands for 134.5.
Rate = Literal[50, 75, 110, 134, 150, 300, 600, 1200, 1800, 2000, 2400, 3600, 4800, 7200, 9600]


class EliteSwitches(Switches, frozen=True, kw_only=True):
    mode: Annotated[
        ModeName, about("the mode that the FORMAT, ON LINE and LOCAL COPY buttons select (V-D)")
    ] = "on-line"
    tape: Annotated[bool, about("the TAPE button is in: codes are shown, not obeyed (V-D)")] = False
    wrap: Annotated[bool, about("text that fills a row goes on in the next")] = False
    alpha_lock: Annotated[bool, about("ALPHA LOCK is down: letters are capitals (III-C)")] = False
    margin_bell: Annotated[bool, about("typing a row's 72nd character rings (V-B)")] = True
    cursor_blink: Annotated[bool, about("the cursor blinks (solder strap J1 to H1)")] = True
    printer_baud: Annotated[
        Rate, about("SHIFT+ALT MODE shows it after a reset; it has no other effect (IV-B)")
    ] = 9600
