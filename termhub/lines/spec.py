"""A line's settings."""

from dataclasses import dataclass
from typing import Literal

from termhub.errors import UsageError
from termhub.lines.address import Address, parse_address
from termhub.lines.speed import Speed

Flow = Literal["none", "xonxoff", "rtscts"]
Restart = Literal["always", "on-failure", "never"]

SCHEMES = ("tcp", "telnet", "rfc2217", "listen")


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
    kernel_xonxoff: bool = False
    """With `flow = "xonxoff"`, the serial driver obeys DC1 and DC3 instead of passing them on."""
    mark_errors: bool = False
    """Report damaged characters and BREAK through `LineListener.line_error`."""


def split_url(url: str) -> tuple[str, Address] | None:
    """Return a network line's scheme and address, or None for the path of a device."""
    scheme, separator, rest = url.strip().partition("://")
    scheme = scheme.lower()
    if not separator:
        if "/" not in url or "\0" in url:
            raise UsageError(f"{url!r} is not a line; {_choices()}")
        return None
    if scheme not in SCHEMES:
        raise UsageError(f"{scheme}:// is not a kind of line; {_choices()}")
    rest = rest.rstrip("/")
    if scheme == "telnet" and rest and not rest.isdecimal() and ":" not in rest.split("]")[-1]:
        rest += ":23"
    address = parse_address(rest)
    if address.port == 0 and scheme != "listen":
        raise UsageError(f"{url!r}: port 0 cannot be called")
    return scheme, address


def check_url(url: str) -> None:
    """Raise UsageError unless `url` is a device's path or a network line's address."""
    split_url(url)


def _choices() -> str:
    schemes = ", ".join(f"{scheme}://" for scheme in SCHEMES)
    return f"give a device such as /dev/ttyUSB0, or HOST:PORT after one of {schemes}"
