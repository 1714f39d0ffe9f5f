"""Telnet: `codec` is the protocol, `line` calls a host, `peer` serves a client."""
