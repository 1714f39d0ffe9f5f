"""The Lear Siegler ADM-42. Section numbers are those of its Users Reference Manual."""

from termhub.terminals.adm42.commands import PROGRAM, STANDARD
from termhub.terminals.adm42.keys import KEYBOARD
from termhub.terminals.adm42.switches import Adm42Switches
from termhub.terminals.adm42.terminal import Adm42
from termhub.terminals.appearance import Appearance, DotMatrix
from termhub.terminals.model import Model

MODELS = (
    Model(
        name="adm42",
        title="Lear Siegler ADM-42",
        terminal=Adm42,
        switches=Adm42Switches,
        keyboard=KEYBOARD,
        tables=(STANDARD, PROGRAM),
        term="adm42",
        readline_keys={"adm42": {r"\C-k": "previous-history", r"\C-l": "forward-char"}},
        pollable=True,
        appearance=Appearance("white", DotMatrix(9, 11, 10, 12)),  # Table 1-1
    ),
)
