"""Changing who listens to a line that has been started."""

from termhub.lines.base import LineListener


class ListenerRelay:
    """A listener whose methods are those of another, so passing a call on costs nothing."""

    def __init__(self, listener: LineListener) -> None:
        self.connect(listener)

    def connect(self, listener: LineListener) -> None:
        self.line_received = listener.line_received
        self.line_changed = listener.line_changed
        self.line_writable = listener.line_writable
        self.line_error = listener.line_error
