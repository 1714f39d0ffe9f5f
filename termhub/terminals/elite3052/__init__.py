"""The Datamedia Elite 3052. Section numbers are those of its Operator's Handbook."""

from termhub.terminals.appearance import Appearance, DotMatrix
from termhub.terminals.elite3052.commands import TABLES
from termhub.terminals.elite3052.keys import KEYBOARD
from termhub.terminals.elite3052.switches import EliteSwitches
from termhub.terminals.elite3052.terminal import Elite
from termhub.terminals.model import Model

MODELS: tuple[Model, ...] = (
    Model(
        name="elite3052",
        title="Datamedia Elite 3052",
        terminal=Elite,
        switches=EliteSwitches,
        keyboard=KEYBOARD,
        tables=TABLES,
        term="elite3052",
        appearance=Appearance("P4", DotMatrix(5, 9, 7, 11)),  # the handbook gives no cell
    ),
)
