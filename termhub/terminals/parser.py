"""Command tables, and the parser that runs bytes through them.

A table is one way of reading the host's bytes: a terminal has one for each mode that reads them
differently, and says which applies now. From the table comes one regular expression that finds
runs of text, bursts of whole lines and whole commands, so the work goes by runs, not bytes.

The parser has no state. A command that is cut short stays unread until more bytes follow it, and
every command has a greatest length, so what waits is bounded and can be stored.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from termhub.notation import PRINTABLE, XOFF, XON

MAX_RUN = 2048  # of text in one step, so that no step is long

Clock = Callable[[], float]


class Parsed(Protocol):
    """What the parser needs of a terminal."""

    state: Any

    def take_flow(self, code: bytes) -> bool: ...

    def unread(self, data: bytes) -> None: ...


T = TypeVar("T", bound=Parsed)

# Given the terminal, the data and where a command's parameters start: where they end, or None
# while they are incomplete. It must come to an end within a fixed number of bytes.
Measure = Callable[[Any, bytes, int], int | None]


@dataclass(frozen=True)
class Command(Generic[T]):
    """One row of a manual's command table.

    With a number of `parameters`, the action gets each as an int: `action(terminal, row, column)`.
    With a Measure it gets them as one bytes object.
    """

    code: bytes
    does: str
    action: Callable[..., None]
    parameters: int | Measure = 0
    shown: str = ""  # the parameters as the reference shows them: "row column"


def until(terminators: bytes, limit: int) -> Measure:
    """Parameters up to and including a terminator, or `limit` bytes without one."""
    pattern = re.compile(b"[^%s]{0,%d}+" % (re.escape(terminators), limit))

    def measure(_terminal: object, data: bytes, start: int) -> int | None:
        found = pattern.match(data, start)
        assert found
        if found.end() - start == limit:
            return found.end()
        return found.end() + 1 if found.end() < len(data) else None

    return measure


def ignore(_terminal: object, *_parameters: object) -> None:
    """The action of a command that does nothing."""


# The pattern's groups. Commands with a fixed number of parameters follow, a group for each shape.
_TEXT, _BURST, _ADDRESSED, _PLAIN, _MEASURED, _FIRST_SHAPE = range(1, 7)


class Addressed(NamedTuple):
    """A short cut for cursor addresses that are each followed by text.

    `take` gets the terminal, the address's action, and a list of (its two parameters, the text).
    It returns how many of them it has dealt with; the rest are parsed in the ordinary way.
    """

    code: bytes
    take: Callable[[Any, Callable[..., None], list[tuple[bytes, bytes]]], int]


class _Patterns(NamedTuple):
    quick: re.Pattern[bytes]  # finds the short cuts too
    plain: re.Pattern[bytes]
    addressed: re.Pattern[bytes]
    code_lengths: dict[int, int]  # by group
    unfinished: int
    other: int


class Table(Generic[T]):
    """The commands of one mode, and what becomes of the bytes between them."""

    def __init__(
        self,
        name: str,
        commands: Iterable[Command[T]],
        *,
        text: Callable[[T, bytes], None],
        text_bytes: bytes = PRINTABLE,
        max_run: int = MAX_RUN,
        other: Callable[[T, bytes], None] = ignore,
        restart: bytes = b"",
        burst: Callable[[T, bytes], bool] | None = None,
        addressed: Addressed | None = None,
    ) -> None:
        """
        text: takes a run of `text_bytes`, at most `max_run` long.
        other: takes a byte that is neither text nor command, or a lead-in with the byte that made
            it no command.
        restart: bytes that such a lead-in leaves to be read afresh, as ESC in ESC ESC X.
        burst: takes CR LF and several lines that each end in CR LF, or returns False to have
            them parsed in the ordinary way.
        """
        self.name = name
        self.commands = tuple(commands)
        self.actions = {command.code: command.action for command in self.commands}
        if len(self.actions) != len(self.commands):
            raise ValueError(f"table {name!r} has a code twice")
        self._lead_ins = {code[:n] for code in self.actions for n in range(1, len(code))}
        if clash := self._lead_ins & self.actions.keys():
            raise ValueError(f"in table {name!r}, {clash} are both commands and lead-ins")
        self._measures = {c.code: c.parameters for c in self.commands if callable(c.parameters)}
        self.text = text
        self._text_bytes = text_bytes
        self._max_run = max_run
        self._other = other
        self._restart = restart
        self._burst = burst
        self._addressed = addressed

    def run(
        self,
        terminal: T,
        current: Callable[[], "Table[Any]"],
        data: bytes,
        position: int,
        clock: Clock,
        deadline: float,
        end: int | None = None,
    ) -> int:
        """Obey `data` from `position`, and return how far that got.

        It stops when the terminal holds, another table becomes `current`, the deadline passes or
        a command is unfinished. With `end` it stops there, and takes no short cuts.
        """
        quick, plain, _, code_lengths, unfinished, _ = self._patterns
        actions, text = self.actions, self.text
        for match in (quick if end is None else plain).finditer(data, position):
            group, token = match.lastindex, match[0]
            if group == _TEXT:
                text(terminal, token)
            elif group == _PLAIN:
                actions[token](terminal)
            elif group in code_lengths:
                length = code_lengths[group]
                actions[token[:length]](terminal, *token[length:])
            elif group in (_BURST, _ADDRESSED):
                start = match.start() + self._short_cut(terminal, group, token)
                if start < match.end():
                    return self.run(terminal, current, data, start, clock, deadline, match.end())
            elif group == _MEASURED:
                stop = self._measures[token](terminal, data, match.end())
                if stop is None:
                    return match.start()
                actions[token](terminal, data[match.end() : stop])
                return stop
            elif group == unfinished:
                return match.start()
            elif self._stray(terminal, token):
                return match.end()
            if terminal.state.held or current() is not self or clock() > deadline:
                return match.end()
            if end is not None and match.end() >= end:
                return match.end()
        return len(data)

    def flow_codes(self, terminal: T, data: bytes) -> tuple[list[bytes], int]:
        """The XONs and XOFFs in `data` that are no part of a longer command, and where its last
        whole command ends. Nothing is obeyed."""
        patterns, position, codes = self._patterns, 0, []
        while (match := patterns.plain.match(data, position)) and (
            match.lastindex != patterns.unfinished
        ):
            end: int | None = match.end()
            token = match[0]
            if match.lastindex == _MEASURED:
                end = self._measures[token](terminal, data, match.end())
            elif token[-1:] in (XON, XOFF) and (match.lastindex == patterns.other or not token[1:]):
                codes.append(token[-1:])
            if end is None:
                break
            position = end
        return codes, position

    def _short_cut(self, terminal: T, group: int, token: bytes) -> int:
        """Return how many bytes it took."""
        if group == _BURST:
            assert self._burst
            return len(token) if self._burst(terminal, token) else 0
        assert self._addressed
        code, take = self._addressed
        pieces = self._patterns.addressed.findall(token)
        count = take(terminal, self.actions[code], pieces)
        if count == len(pieces):
            return len(token)
        return sum(len(code) + 2 + len(text) for _, text in pieces[:count])

    def _stray(self, terminal: T, token: bytes) -> bool:
        """Deal with what is no command. True if bytes were handed back to be read again."""
        if token[-1:] in (XON, XOFF) and terminal.take_flow(token[-1:]):
            # A driver may put XOFF between any two bytes, so a lead-in goes on after it.
            terminal.unread(token[:-1])
            return len(token) > 1
        if len(token) == 1 and token in self._text_bytes:
            self.text(terminal, token)
        else:
            self._other(terminal, token)
        return False

    @cached_property
    def _patterns(self) -> _Patterns:
        """Compiled at first use, since a command line that only names a model needs none."""
        shapes: dict[tuple[int, int], list[bytes]] = {}
        plain_codes = []
        for command in self.commands:
            if command.parameters == 0:
                plain_codes.append(command.code)
            elif isinstance(command.parameters, int):
                shapes.setdefault((len(command.code), command.parameters), []).append(command.code)

        special = {code[0] for code in self.actions} | set(XON + XOFF)
        text = _one_of(set(self._text_bytes) - special)
        lead_ins = _any_of(self._lead_ins)
        cut_short = [b"%s.{0,%d}" % (_any_of(codes), n - 1) for (_, n), codes in shapes.items()]
        follower = b"[^%s]?" % re.escape(self._restart) if self._restart else b"."

        def pattern(burst: bytes, addressed: bytes) -> re.Pattern[bytes]:
            groups = [
                b"%s{1,%d}" % (text, self._max_run),
                burst,
                addressed,
                _any_of(plain_codes),
                _any_of(self._measures),
                *(b"%s.{%d}" % (_any_of(codes), n) for (_, n), codes in shapes.items()),
                b"(?:%s)\\Z" % b"|".join([lead_ins, *cut_short]),
                b"%s%s|." % (lead_ins, follower),
            ]
            return re.compile(b"|".join(b"(%s)" % group for group in groups), re.DOTALL)

        plain = pattern(_NOTHING, _NOTHING)
        lines = b"\\r\\n(?:%s{0,%d}+\\r\\n){2,4096}+" % (text, MAX_RUN)
        code_lengths = {_FIRST_SHAPE + index: length for index, (length, _) in enumerate(shapes)}
        unfinished = _FIRST_SHAPE + len(shapes)
        address = re.escape(self._addressed.code) if self._addressed else _NOTHING
        quick = pattern(
            lines if self._burst else _NOTHING, b"(?:%s..%s{0,99}+){3,128}+" % (address, text)
        )
        piece = re.compile(b"%s(..)(%s*+)" % (address, text), re.DOTALL)
        return _Patterns(quick, plain, piece, code_lengths, unfinished, unfinished + 1)


_NOTHING = b"(?!)"


def _one_of(values: Iterable[int]) -> bytes:
    members = re.escape(bytes(sorted(values)))
    return b"[%s]" % members if members else b"(?:%s)" % _NOTHING


def _any_of(codes: Iterable[bytes]) -> bytes:
    """A pattern for any of the codes, the longest first, with one branch for each lead-in."""
    endings: dict[bytes, set[int]] = {}
    for code in sorted(codes, key=len, reverse=True):
        endings.setdefault(code[:-1], set()).add(code[-1])
    branches = [re.escape(lead_in) + _one_of(last) for lead_in, last in endings.items()]
    return b"(?:%s)" % (b"|".join(branches) or _NOTHING)
