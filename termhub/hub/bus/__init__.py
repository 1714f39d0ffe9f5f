"""A multi-drop line: any number of polling sessions on one line to a control center."""

from termhub.hub.bus.bus import Bus

__all__ = ["Bus"]
