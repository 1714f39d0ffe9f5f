"""Lines to hosts: a program on a pty, a serial port, TCP, telnet and RFC 2217.

Importing this package loads neither asyncio nor any library; the names that need them load on use.
"""

import importlib
from typing import TYPE_CHECKING

from termhub.lines.address import Address, parse_address
from termhub.lines.base import Line, LineError, LineListener, LineStatus
from termhub.lines.factory import create_line
from termhub.lines.spec import Flow, LineSpec, Restart, check_url
from termhub.lines.speed import DEFAULT_SPEED, Speed, parse_speed

if TYPE_CHECKING:
    from termhub.lines.rfc2217 import ComPortServer
    from termhub.lines.sockets import keep_alive
    from termhub.lines.telnet import TelnetHandler, TelnetPeer

__all__ = [
    "DEFAULT_SPEED",
    "Address",
    "ComPortServer",
    "Flow",
    "Line",
    "LineError",
    "LineListener",
    "LineSpec",
    "LineStatus",
    "Restart",
    "Speed",
    "TelnetHandler",
    "TelnetPeer",
    "check_url",
    "create_line",
    "keep_alive",
    "parse_address",
    "parse_speed",
]

_LOADED_ON_USE = {
    "ComPortServer": "rfc2217",
    "TelnetHandler": "telnet",
    "TelnetPeer": "telnet",
    "keep_alive": "sockets",
}


def __getattr__(name: str) -> object:
    if name not in _LOADED_ON_USE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_LOADED_ON_USE[name]}"), name)
