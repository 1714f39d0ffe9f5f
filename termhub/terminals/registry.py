"""The models, by name. A package is imported only when one of its models is wanted."""

import importlib
from typing import Any

from termhub.errors import UsageError
from termhub.terminals.model import Model
from termhub.terminals.terminal import Terminal
from termhub.validation import fold, unknown

# Each package's MODELS has a Model for each of its names.
PACKAGES = {
    "adm42": ("adm42",),
    "elite3052": ("elite3052",),
    "esp6310": ("esp6310", "hz1500", "tvi925", "adm3a", "viewpoint"),
    "vdt52s": ("vdt52s",),
    "delta5000": ("delta5000",),
}
MODEL_NAMES = tuple(name for names in PACKAGES.values() for name in names)


def find_model(name: str) -> Model:
    wanted = fold(name)
    for package, names in PACKAGES.items():
        if wanted in names:
            models: tuple[Model, ...] = importlib.import_module(f"{__package__}.{package}").MODELS
            return next(model for model in models if model.name == wanted)
    if wanted == "raw":
        raise UsageError("raw is no terminal: it passes bytes through, and has no screen or keys")
    raise UsageError(unknown("model", name, MODEL_NAMES))


def create_terminal(model: str, /, **switches: Any) -> Terminal[Any, Any]:
    """A terminal just switched on, with its switches set from the keyword arguments."""
    return find_model(model).create(switches)
