"""A line's settings."""

from dataclasses import dataclass
from typing import Literal

from termhub.lines.speed import Speed

Flow = Literal["none", "xonxoff", "rtscts"]
Restart = Literal["always", "on-failure", "never"]


@dataclass(frozen=True, slots=True)
class LineSpec:
    """Either `url` or `command` is given."""

    url: str | None = None
    command: tuple[str, ...] | None = None
    env: tuple[tuple[str, str], ...] = ()
    """The program's whole environment; empty to inherit. A telnet line tells its host the TERM."""
    cwd: str | None = None
    restart: Restart = "always"
    size: tuple[int, int] = (24, 80)
    """Rows and columns."""
    expand_tabs: bool = False
    """The pty turns tabs into spaces."""
    suspend_key: bool = True
    """Ctrl-Z suspends the program on the pty."""
    speed: Speed | None = None
    flow: Flow = "none"
    pace: bool = False
    dtr: bool = True
    rts: bool = True
    drop_on_close: bool | None = None
    """Whether closing a serial device drops DTR and RTS. None leaves that as the device has it."""
    kernel_xonxoff: bool = False
    """With `flow = "xonxoff"`, the serial driver obeys DC1 and DC3 instead of passing them on."""
    mark_errors: bool = False
    """Report damaged characters and BREAK through `LineListener.line_error`."""
