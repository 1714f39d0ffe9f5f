"""A raw session's mapping of CR and LF, and its local echo."""

import re

from termhub.config.schema import SessionConfig

_BECOMES = {"cr": b"\r", "lf": b"\n", "crlf": b"\r\n", "drop": b""}
_CONTROL = re.compile(rb"\r\n|[\x00-\x08\n-\x1f\x7f]|\xc2[\x80-\x9f]")
_SHOWN = dict.fromkeys((b"\r\n", b"\r", b"\n"), b"\r\n") | dict.fromkeys((b"\b", b"\x7f"), b"\b \b")


def as_sent(data: bytes, config: SessionConfig) -> bytes:
    return _mapped(data, config.send_cr, config.send_lf)


def as_shown(data: bytes, config: SessionConfig) -> bytes:
    return _mapped(data, config.receive_cr, config.receive_lf)


def _mapped(data: bytes, cr: str, lf: str) -> bytes:
    """Each byte is mapped once and on its own, so it does not matter where a stream is cut."""
    if cr == lf == "keep":
        return data
    between_returns = (part.replace(b"\n", _BECOMES.get(lf, b"\n")) for part in data.split(b"\r"))
    return _BECOMES.get(cr, b"\r").join(between_returns)


class LocalEcho:
    """Shows controls as a tty does, as ^C. Echoed as it is, a terminal's answer to a query could
    be a query itself, and be answered without end."""

    def __init__(self) -> None:
        self._after_return = False

    def of(self, typed: bytes) -> bytes:
        rest = typed.removeprefix(b"\n") if self._after_return else typed
        self._after_return = typed.endswith(b"\r")
        return _CONTROL.sub(lambda m: _SHOWN.get(m[0]) or b"^%c" % (m[0][-1] % 32 + 64), rest)
