"""Telnet in both directions: `codec` speaks it, `line` calls a host, `peer` is a caller."""

from termhub.lines.telnet.peer import TelnetHandler, TelnetPeer

__all__ = ["TelnetHandler", "TelnetPeer"]
