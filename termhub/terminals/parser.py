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
from typing import Any, ClassVar, Generic, NamedTuple, Protocol, TypeVar

from termhub.notation import CAN, ESC, PRINTABLE, SUB, XOFF, XON
from termhub.terminals import ecma48
from termhub.terminals.ecma48 import Numbers

MAX_RUN = 2048  # of text in one step, so that no step is long
_MAX_DECODED = 8192  # sequences that a table remembers: more than a screen has addresses

Clock = Callable[[], float]


class Parsed(Protocol):
    """What the parser needs of a terminal."""

    state: Any
    not_ansi: ClassVar[re.Pattern[bytes] | None]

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
    With a Measure it gets them as one bytes object. `Numbers` are those of an ANSI sequence.
    """

    code: bytes
    does: str
    action: Callable[..., None]
    parameters: int | Measure | Numbers = 0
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
_TEXT, _SEQUENCE, _BURST, _ADDRESSED, _PLAIN, _MEASURED, _UTF8, _FIRST_SHAPE = range(1, 9)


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
        ansi: bool = False,
        utf8: Callable[[T, str], None] | None = None,
    ) -> None:
        """
        text: takes a run of `text_bytes`, at most `max_run` long.
        other: takes a byte that is neither text nor command, or a lead-in with the byte that made
            it no command.
        restart: bytes that such a lead-in leaves to be read afresh, as ESC in ESC ESC X.
        burst: takes CR LF and several lines that each end in CR LF, or returns False to have
            them parsed in the ordinary way.
        ansi: ESC starts an ANSI sequence, which is skipped whole unless it is a command. A control
            within one is obeyed first. One that CAN or SUB cancels goes to `other`.
        utf8: takes a run of characters beyond ASCII. A broken character goes to `other`.
        """
        self.name = name
        self.commands = tuple(commands)
        self.actions = {command.code: command.action for command in self.commands}
        if len(self.actions) != len(self.commands):
            raise ValueError(f"table {name!r} has a code twice")
        self._sequences = {c.code: c.parameters for c in self.commands if ansi and ESC in c.code}
        self._decoded: dict[bytes, tuple[bytes, tuple[object, ...]]] = {}
        codes = self.actions.keys() - self._sequences.keys()
        self._lead_ins = {code[:n] for code in codes for n in range(1, len(code))}
        if clash := self._lead_ins & self.actions.keys():
            raise ValueError(f"in table {name!r}, {clash} are both commands and lead-ins")
        self._measures = {c.code: c.parameters for c in self.commands if callable(c.parameters)}
        self.text = text
        self.text_bytes = text_bytes
        self._max_run = max_run
        self._other = other
        self._restart = restart
        self._burst = burst
        self._addressed = addressed
        self._ansi = ansi
        self._utf8 = utf8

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
        actions, text, decoded = self.actions, self.text, self._decoded
        for match in (quick if end is None else plain).finditer(data, position):
            group, token = match.lastindex, match[0]
            if group == _TEXT:
                text(terminal, token)
            elif group == _SEQUENCE:
                code, arguments = decoded.get(token) or self._decode(token)
                actions.get(code, ignore)(terminal, *arguments)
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
            elif group == _UTF8:
                assert self._utf8
                self._utf8(terminal, token.decode())
            elif group == unfinished:
                return match.start()
            elif self._stray(terminal, token):
                return match.end()
            at_end = end is not None and match.end() >= end
            if at_end or terminal.state.held or current() is not self or clock() > deadline:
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

    def _decode(self, sequence: bytes) -> tuple[bytes, tuple[object, ...]]:
        """Its code, and the arguments for that command's action."""
        code, numbers = ecma48.split(sequence)
        parameters = self._sequences.get(code)
        arguments = parameters.arguments(numbers) if isinstance(parameters, Numbers) else ()
        if len(self._decoded) >= _MAX_DECODED:
            self._decoded.clear()
        found = self._decoded[sequence] = (code, arguments)
        return found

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
        if self._ansi and token.startswith(ESC) and not token.endswith((CAN, SUB)):
            opening, last = token[:-1], token[-1:]
            if last == ESC or not last.isascii():
                terminal.unread(last)
            else:
                terminal.unread(ecma48.shortened(opening) if last in PRINTABLE else last + opening)
            return True
        if len(token) == 1 and token in self.text_bytes:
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
            if command.code in self._sequences:
                continue
            if command.parameters == 0:
                plain_codes.append(command.code)
            elif isinstance(command.parameters, int):
                shapes.setdefault((len(command.code), command.parameters), []).append(command.code)

        special = {code[0] for code in self.actions} | set(XON + XOFF)
        text = _one_of(set(self.text_bytes) - special)
        lead_ins = _any_of(self._lead_ins)
        cut_short = [b"%s.{0,%d}" % (_any_of(codes), n - 1) for (_, n), codes in shapes.items()]
        follower = b"[^%s]?" % re.escape(self._restart) if self._restart else b"."
        strays = [lead_ins + follower]
        sequence = characters = _NOTHING
        if self._ansi:
            sequence = ecma48.SEQUENCE
            cut_short.append(ecma48.OPENING)
            strays.append(ecma48.OPENING + b".")
        if self._utf8:
            characters = b"%s{1,%d}+" % (ecma48.UTF8_CHARACTER, self._max_run)
            cut_short.append(ecma48.UTF8_OPENING)
            strays.append(b"%s[%s]?" % (ecma48.UTF8_OPENING, XON + XOFF))

        def pattern(burst: bytes, addressed: bytes) -> re.Pattern[bytes]:
            groups = [
                b"%s{1,%d}" % (text, self._max_run),
                sequence,
                burst,
                addressed,
                _any_of(plain_codes),
                _any_of(self._measures),
                characters,
                *(b"%s.{%d}" % (_any_of(codes), n) for (_, n), codes in shapes.items()),
                b"(?:%s)\\Z" % b"|".join([lead_ins, *cut_short]),
                b"|".join([*strays, b"."]),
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
