"""A form as a host program thinks of it, whatever the terminal."""

from abc import ABC, abstractmethod
from typing import NamedTuple


class Caption(NamedTuple):
    """Protected text."""

    row: int
    column: int
    text: str


class Entry(NamedTuple):
    """A field for the operator. There is at most one on a row, and its label is a Caption."""

    row: int
    column: int
    width: int
    value: str = ""


class Form(NamedTuple):
    """Everything but the entries is protected. It fits 24 x 80, and leaves the last row empty."""

    captions: tuple[Caption, ...]
    entries: tuple[Entry, ...]


class Reading(NamedTuple):
    reply: bytes = b""  # what the terminal's handshake needs next
    values: list[str] | None = None  # one for each entry, once the whole block has come


class Dialect(ABC):
    """One terminal's commands for drawing a form and reading it back."""

    send_key: str  # the keycap that sends the form

    @abstractmethod
    def draw(self, form: Form) -> bytes:
        """From any state: show the form, the keyboard free and the cursor in the first entry."""

    @abstractmethod
    def read(self, form: Form, data: bytes) -> Reading:
        """Take what the terminal sent, cut anywhere. Entries that it left out are empty."""
