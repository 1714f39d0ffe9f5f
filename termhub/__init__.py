"""termhub: five video terminals, emulated from their manuals, and a server to run them in.

The names here are the public interface. Each is loaded when it is first used.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from termhub.errors import TermhubError, UsageError
    from termhub.terminals.registry import create_terminal
    from termhub.terminals.screen import Field, Screen
    from termhub.terminals.terminal import Terminal

__all__ = ["Field", "Screen", "TermhubError", "Terminal", "UsageError", "create_terminal"]

_HOMES = {
    "Field": "terminals.screen",
    "Screen": "terminals.screen",
    "TermhubError": "errors",
    "Terminal": "terminals.terminal",
    "UsageError": "errors",
    "create_terminal": "terminals.registry",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'termhub' has no attribute {name!r}")
    return getattr(importlib.import_module(f"termhub.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
