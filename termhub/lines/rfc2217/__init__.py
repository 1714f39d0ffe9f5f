"""RFC 2217, a serial port over telnet: `commands` spells it, `line` asks, `server` answers."""

from termhub.lines.rfc2217.server import ComPortServer

__all__ = ["ComPortServer"]
