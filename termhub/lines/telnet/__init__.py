"""Telnet in both directions: `codec` speaks it, `line` calls a host, `server` takes operators."""

from termhub.lines.sockets import keep_alive
from termhub.lines.telnet.peer import TelnetHandler, TelnetPeer
from termhub.lines.telnet.server import TelnetServer, serve_telnet

__all__ = ["TelnetHandler", "TelnetPeer", "TelnetServer", "keep_alive", "serve_telnet"]
