"""What every session has, with a terminal or without: a line, operators and traffic."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Protocol

from termhub.config.schema import SessionConfig
from termhub.errors import Refused
from termhub.lines import Line
from termhub.logs import Faults
from termhub.rights import Identity
from termhub.session.input import SessionInput
from termhub.terminals.events import LineError

HIGH_WATER = 256 << 10  # bytes waiting for the host, beyond which keys are refused


class Operator(Protocol):
    """Someone attached to a session, by whatever way in."""

    @property
    def who(self) -> Identity: ...

    @property
    def may_type(self) -> bool: ...

    def tell(self, notice: str) -> None: ...

    def dismiss(self, reason: str) -> None:
        """The session is closing, or the operator may see it no longer."""


class Tap(Protocol):
    """Sees the traffic of a session's line."""

    def from_host(self, data: bytes) -> None: ...

    def to_host(self, data: bytes) -> None: ...


class Session(ABC):
    def __init__(self, config: SessionConfig, line: Line) -> None:
        self.config = config
        self.name = config.name
        self.line = line
        self.input = SessionInput(self)
        self.operators: list[Operator] = []
        self.watchers: list[Callable[[], None]] = []  # called after any change
        self.taps: list[Tap] = []
        self.notice = ""  # for operators who attach, until one of them types
        self.faults = Faults(self.name)
        self.closed = False
        self.program_ended = False
        self.bytes_in = 0
        self.bytes_out = 0
        self.last_received = self.last_sent = time.monotonic()

    def start(self) -> None:
        self.line.start(self)

    async def close(self, reason: str) -> None:
        self.closed = True
        self.input.cancel(reason)
        for operator in list(self.operators):
            self.faults.contain(operator.dismiss, reason)
        self.changed()
        await self.line.close()

    def attach(self, operator: Operator) -> None:
        self.operators.append(operator)
        self.tell(f"{operator.who.name} has joined", but=operator)
        if self.notice:
            operator.tell(self.notice)
        self.changed()

    def detach(self, operator: Operator) -> None:
        self.operators.remove(operator)
        self.changed()

    def tell(self, notice: str, but: Operator | None = None) -> None:
        for operator in list(self.operators):
            if operator is not but:
                self.faults.contain(operator.tell, notice)

    def changed(self) -> None:
        for watcher in tuple(self.watchers):
            try:
                watcher()
            except Exception:
                self.faults.note()

    def describe(self) -> dict[str, Any]:
        """The session's entry in `termhub list --json`."""
        status = self.line.status
        return {
            "name": self.name,
            "model": self.config.model,
            "description": self.config.description,
            "line": {
                "up": status.up,
                "text": status.text,
                "speed": str(self.line.speed) if self.line.speed else None,
                "cts": status.cts,
                "carrier": status.carrier,
            },
            "troubles": self.troubles(),
            "operators": [
                {"name": each.who.name, "via": each.who.via, "watching": not each.may_type}
                for each in self.operators
            ],
            "bytes_in": self.bytes_in,
            "bytes_out": self.bytes_out,
            "idle": round(time.monotonic() - max(self.last_received, self.last_sent), 1),
        }

    def troubles(self) -> list[str]:
        """Why the session may seem dead."""
        return [] if self.line.status.up else [self.line.status.text]

    # What operators do, once they have been found to have the right

    @abstractmethod
    def type(self, text: str) -> int:
        """Type at once, and return how many characters were taken: one may lock the keyboard.
        Operators go through `input`, which keeps keys behind a paste."""

    @abstractmethod
    def check_typable(self, text: str) -> None:
        """Raise UsageError if there is a character that cannot be typed."""

    @property
    def ready_for_paste(self) -> bool:
        return self.line.backlog == 0

    def send_break(self) -> None:
        self.require_line()
        self.line.send_break()

    @property
    def has_modem_lines(self) -> bool:
        url = self.config.line
        return url is not None and ("://" not in url or url.startswith("rfc2217://"))

    def require_line(self) -> None:
        if not self.line.status.up:
            raise Refused(f"the line is down: {self.line.status.text}")
        if self.line.backlog > HIGH_WATER:
            raise Refused("the host is not taking what is typed")

    def transmit(self, data: bytes) -> None:
        self.line.write(data)
        self.bytes_out += len(data)
        self.last_sent = time.monotonic()
        for tap in self.taps:
            tap.to_host(data)

    # The line's listener

    def line_received(self, data: bytes) -> None:
        self.bytes_in += len(data)
        self.last_received = time.monotonic()
        for tap in self.taps:
            tap.from_host(data)

    def line_changed(self) -> None:
        self.program_ended = bool(self.config.command) and not self.line.status.up
        if not self.line.status.up:
            self.input.cancel(f"the line went down: {self.line.status.text}")
        self.changed()

    def line_writable(self) -> None:
        self.input.go_on()
        self.changed()

    def line_error(self, kind: LineError) -> None:  # noqa: B027
        """Only a terminal has a way to show it."""
