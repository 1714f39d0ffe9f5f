"""Protected fields on a page: finding one's way among them, erasing and reading around them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from termhub.terminals.page import SPACE, Page
from termhub.terminals.screen import PROTECTED, PROTECTION


class Run(NamedTuple):
    protected: bool
    start: int
    end: int


def is_protected(page: Page, position: int) -> bool:
    return bool(page.attrs[position] & PROTECTED)


def next_open(page: Page, start: int, end: int | None = None) -> int | None:
    """The first unprotected position from `start` on, and before `end`."""
    if start < (page.size if end is None else end) and not is_protected(page, start):
        return start
    return _found(_mask(page).find(0, start, end))


def previous_open(page: Page, position: int, start: int = 0) -> int | None:
    """The last unprotected position up to and including `position`, and not before `start`."""
    return _found(_mask(page).rfind(0, start, position + 1))


def field_start(page: Page, position: int) -> int:
    """Where the unprotected run that holds `position` begins."""
    return _mask(page).rfind(1, 0, position) + 1


def field_end(page: Page, start: int, limit: int) -> int:
    """The first protected position from `start` on, or `limit` if that comes sooner."""
    found = page.attrs[start:limit].translate(PROTECTION).find(1)
    return limit if found < 0 else start + found


def next_field(page: Page, position: int) -> int | None:
    """The first unprotected position that follows a protected one, after `position`."""
    found = _mask(page).find(b"\x01\x00", position)
    return None if found < 0 else found + 1


def previous_field(page: Page, position: int) -> int | None:
    """The start of the nearest field that begins before `position`."""
    last = previous_open(page, position - 1)
    return None if last is None else field_start(page, last)


def spans(page: Page, start: int, end: int) -> Iterator[Run]:
    """The protected and unprotected runs between two positions, in turn."""
    for run in re.finditer(rb"\x00+|\x01+", page.attrs[start:end].translate(PROTECTION)):
        yield Run(run[0][0] == 1, start + run.start(), start + run.end())


def rows_between(page: Page, start: int, end: int) -> Iterator[tuple[int, int]]:
    """The part of each row that lies between two positions, as (start, end)."""
    while start < end:
        stop = min(end, start - start % page.columns + page.columns)
        yield start, stop
        start = stop


def erase_open(page: Page, start: int, end: int, code: int = SPACE, attr: int = 0) -> None:
    """Fill the unprotected cells between two positions."""
    for span in spans(page, start, end):
        if not span.protected:
            page.fill(span.start, span.end, code, attr)


def _mask(page: Page) -> bytearray:
    return page.attrs.translate(PROTECTION)


def _found(position: int) -> int | None:
    return None if position < 0 else position
