"""The lines that have left the top of a screen."""

from collections import deque
from collections.abc import Iterable
from itertools import islice
from typing import Self

Line = bytes | str  # codes, or text


class Scrollback(deque[Line]):
    """It counts what is added with append and extend, so that only new lines need be stored."""

    added = 0

    def append(self, line: Line) -> None:
        self.added += 1
        deque.append(self, line)

    def extend(self, lines: Iterable[Line]) -> None:
        self.added += len(lines := tuple(lines))
        deque.extend(self, lines)

    def copy(self) -> Self:
        copy = super().copy()
        copy.added = self.added
        return copy

    def last(self, count: int) -> list[Line]:
        return list(islice(reversed(self), count))[::-1]
