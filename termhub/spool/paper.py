"""What printed bytes leave on paper: lines of characters, some of them struck more than once."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from termhub.notation import SEVEN_BITS

TAB = 8
MAX_LINE = 4096
_SPACE, _UNDERSCORE = b" _"

# In these the terminal lays out the lines, and may end them with a lone CR for a printer that
# feeds by itself. In all other modes a CR only returns the carriage.
_FEED_ON_RETURN = ("print page", "print memory", "print message")

_PADDING = b"\0\x7f"
_TOKEN = re.compile(rb"([ -~]+)|\r?\n|\x1b(?:\[[0-?]{0,32}[ -/]{0,2}[@-~]|[ -~])|[^ -~]")
_UNFINISHED = re.compile(rb"(?:\x1b(?:\[[0-?]{0,32}[ -/]{0,2})?|\r)\Z")


@dataclass(slots=True)
class Line:
    cells: bytearray = field(default_factory=bytearray)  # the character that shows in each column
    under: dict[int, set[int]] = field(default_factory=dict)  # others struck in the same column
    ends_page: bool = False  # a form feed ended it

    @property
    def text(self) -> str:
        return self.cells.decode("ascii").rstrip(" ")

    def strike(self, column: int, text: bytes) -> None:
        cells = self.cells
        cells += b" " * (column - len(cells))
        overlap = len(cells) - column
        for at, new in enumerate(text[:overlap], column):
            old = cells[at]
            if old == _SPACE:
                cells[at] = new
            elif new != _SPACE:
                cells[at], hidden = (old, new) if new == _UNDERSCORE else (new, old)
                self.under.setdefault(at, set()).add(hidden)
        cells += text[overlap:]


class Carriage:
    """Takes a job's bytes, cut anywhere, and gives each line once the paper has moved on."""

    def __init__(self, mode: str, width: int = MAX_LINE) -> None:
        self._feeds_on_return = mode in _FEED_ON_RETURN
        self._width = width
        self._line = Line()
        self._column = 0
        self._carry = b""

    def feed(self, data: bytes) -> Iterator[Line]:
        data = self._carry + data.translate(SEVEN_BITS).translate(None, _PADDING)
        unfinished = _UNFINISHED.search(data, max(0, len(data) - 40))
        self._carry = unfinished[0] if unfinished else b""
        for token in _TOKEN.finditer(data, 0, len(data) - len(self._carry)):
            code = token[0]
            if token[1]:
                yield from self._print(code)
            elif code[-1:] in b"\n\v" or (code == b"\r" and self._feeds_on_return):
                yield self._advance()
            elif code == b"\f":
                self._line.ends_page = True
                yield self._advance()
            elif code == b"\r":
                self._column = 0
            elif code == b"\b":
                self._column = max(0, self._column - 1)
            elif code == b"\t":
                self._column = min(self._width, (self._column // TAB + 1) * TAB)

    def finish(self) -> Iterator[Line]:
        if self._line.text:
            yield self._advance()

    def _print(self, text: bytes) -> Iterator[Line]:
        while text:
            if self._column == self._width:
                yield self._advance()
            room = self._width - self._column
            part, text = text[:room], text[room:]
            self._line.strike(self._column, part)
            self._column += len(part)

    def _advance(self) -> Line:
        line, self._line, self._column = self._line, Line(), 0
        return line


def lines(pieces: Iterable[bytes], mode: str, width: int = MAX_LINE) -> Iterator[Line]:
    carriage = Carriage(mode, width)
    for piece in pieces:
        yield from carriage.feed(piece)
    yield from carriage.finish()


def clean_text(pieces: Iterable[bytes], mode: str) -> Iterator[bytes]:
    """Printable ASCII and line feeds only, in a piece for each that is given."""
    carriage = Carriage(mode)
    for piece in pieces:
        yield _as_text(carriage.feed(piece))
    yield _as_text(carriage.finish())


def _as_text(printed: Iterable[Line]) -> bytes:
    """Pages are parted by an empty line."""
    ended = (line.text + ("\n\n" if line.ends_page and line.text else "\n") for line in printed)
    return "".join(ended).encode()
