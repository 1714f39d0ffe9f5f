"""The Datamedia Elite 3052. Section numbers are those of its Operator's Handbook."""

from termhub.terminals.elite3052.commands import TABLES
from termhub.terminals.elite3052.keys import KEYBOARD
from termhub.terminals.elite3052.switches import EliteSwitches
from termhub.terminals.elite3052.terminal import Elite
from termhub.terminals.model import Model

MODELS: tuple[Model, ...] = (
    Model("elite3052", "Datamedia Elite 3052", Elite, EliteSwitches, KEYBOARD, TABLES, "elite3052"),
)
