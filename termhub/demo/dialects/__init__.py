"""How a host puts a form on each terminal and reads it back: a module for each model."""

from termhub.demo.dialects.adm42 import Adm42Dialect
from termhub.demo.dialects.delta5000 import DeltaDialect
from termhub.demo.dialects.elite3052 import EliteDialect
from termhub.demo.dialects.esp6310 import Esp6310Dialect
from termhub.demo.form import Dialect

DIALECTS: dict[str, type[Dialect]] = {
    "adm42": Adm42Dialect,
    "elite3052": EliteDialect,
    "esp6310": Esp6310Dialect,
    "delta5000": DeltaDialect,
}
