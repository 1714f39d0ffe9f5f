"""The ICE Felix VDT 52S. Numbers are the commands and sections of its User's Manual; "SETUP 3.5"
is a section of the Change Information that follows them."""

from termhub.terminals.appearance import Appearance, DotMatrix
from termhub.terminals.model import Model
from termhub.terminals.vdt52s.commands import ALPHA, GIN, GRAPHIC
from termhub.terminals.vdt52s.keys import KEYBOARD
from termhub.terminals.vdt52s.switches import Vdt52sSwitches
from termhub.terminals.vdt52s.terminal import Vdt52s

MODELS = (
    Model(
        name="vdt52s",
        title="ICE Felix VDT 52S",
        terminal=Vdt52s,
        switches=Vdt52sSwitches,
        keyboard=KEYBOARD,
        tables=(ALPHA, GRAPHIC, GIN),
        term="vdt52s",
        appearance=Appearance("green", DotMatrix(5, 8, 6, 10)),  # Table 1-1
    ),
)
