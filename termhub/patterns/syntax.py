"""From RE2's syntax (https://github.com/google/re2/wiki/Syntax) to a program in postfix order."""

import re
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from termhub.patterns import characters
from termhub.patterns.characters import Test

MAX_COUNT = 1000  # of a repetition, and of nested ones multiplied together
MAX_STEPS = 200_000

Anchor = Literal["^", "$", "A", "z", "b", "B"]
# A test of one character, an anchor, the empty pattern, or an operator on what comes before it.
Step = Test | Anchor | Literal["empty", "then", "|", "*", "+", "?"]

_REPETITION = re.compile(r"(?:([*+?])|\{(0|[1-9][0-9]{0,8})(,(0|[1-9][0-9]{0,8})?)?\})\??")
_COUNTS = {"*": (0, None), "+": (1, None), "?": (0, 1)}
_FLAGS = re.compile(r"\(\?([imsU]*)(?:-([imsU]+))?([:)])")
_GROUP = re.compile(r"\((?!\?)|\(\?P?<\w+>")
_QUOTED = re.compile(r"\\Q(.*?)(?:\\E|\Z)", re.DOTALL)
_POSIX_CLASS = re.compile(r"\[:(\^?)(.*?):\]", re.DOTALL)
_NAMED_CLASS = re.compile(r"\\(?:([dswDSW])|([pP])(?:\{(\^?)([^}]*)\}|(.)))")
_NUMBER = re.compile(r"\\(?:(0[0-7]{0,2}|[1-7][0-7]{1,2})|x([0-9A-Fa-f]{2})|x\{([0-9A-Fa-f]+)\})")
_CONTROLS = {"a": "\a", "f": "\f", "n": "\n", "r": "\r", "t": "\t", "v": "\v"}
_RANGE_DASH = re.compile(r"-(?=[^\]])")


class _Piece(NamedTuple):
    steps: list[Step]
    repeats: int = 1  # the most that anything within it is repeated by number


@dataclass
class _Group:
    flags: set[str]
    alternatives: list[list[_Piece]] = field(default_factory=lambda: [[]])

    def closed(self) -> _Piece:
        return _joined([_joined(pieces, "then") for pieces in self.alternatives], "|")


def _joined(pieces: list[_Piece], operator: Literal["then", "|"]) -> _Piece:
    if not pieces:
        return _Piece(["empty"])
    steps = list(pieces[0].steps)
    for piece in pieces[1:]:
        steps += [*piece.steps, operator]
    return _Piece(steps, max(piece.repeats for piece in pieces))


def parse(pattern: str) -> Generator[None, None, list[Step]]:
    """Raises ValueError. `^` and `$` match at each line unless the pattern says otherwise."""
    return _Parser(pattern).parse()


class _Parser:
    def __init__(self, pattern: str) -> None:
        self._text, self._at = pattern, 0
        self._groups = [_Group({"m"})]
        self._size = len(pattern)  # about that of the program
        self._literals: dict[tuple[str, bool], Test] = {}

    def parse(self) -> Generator[None, None, list[Step]]:
        repeated = False
        self._grow(self._size)
        while self._at < len(self._text):
            if repetition := self._take(_REPETITION):
                if repeated:
                    raise ValueError(f"bad repetition operator: {repetition[0]}")
                self._repeat(repetition)
            elif quoted := self._take(_QUOTED):
                for character in quoted[1]:
                    self._pieces.append(_Piece([self._literal(character)]))
                    yield
            elif self._skip("["):
                test = yield from self._class()
                self._pieces.append(_Piece([test]))
            else:
                self._next()
            repeated = bool(repetition)
            yield
        if len(self._groups) > 1:
            raise ValueError("missing )")
        return self._groups[0].closed().steps

    @property
    def _flags(self) -> set[str]:
        return self._groups[-1].flags

    @property
    def _pieces(self) -> list[_Piece]:
        return self._groups[-1].alternatives[-1]

    def _take(self, form: re.Pattern[str]) -> re.Match[str] | None:
        if found := form.match(self._text, self._at):
            self._at = found.end()
        return found

    def _skip(self, text: str) -> bool:
        if found := self._text.startswith(text, self._at):
            self._at += len(text)
        return found

    def _grow(self, steps: int) -> None:
        self._size += steps
        if self._size > MAX_STEPS:
            raise ValueError("pattern too large")

    def _next(self) -> None:
        if self._take(_GROUP):
            self._groups.append(_Group(self._flags))
        elif found := self._take(_FLAGS):
            flags = (self._flags | set(found[1])) - set(found[2] or "")
            if found[3] == ":":
                self._groups.append(_Group(flags))
            self._groups[-1].flags = flags
        elif self._skip("("):
            raise ValueError(f"invalid perl operator: {self._text[self._at - 1 : self._at + 2]}")
        elif self._skip(")"):
            if len(self._groups) == 1:
                raise ValueError("unexpected )")
            piece = self._groups.pop().closed()
            self._pieces.append(piece)
        elif self._skip("|"):
            self._groups[-1].alternatives.append([])
        else:
            self._pieces.append(_Piece([self._step()]))

    def _step(self) -> Step:
        anchors: dict[str, Anchor] = {r"\A": "A", r"\z": "z", r"\b": "b", r"\B": "B"}
        anchors |= {"^": "^", "$": "$"} if "m" in self._flags else {"^": "A", "$": "z"}
        for written, anchor in anchors.items():
            if self._skip(written):
                return anchor
        if self._skip(r"\C") or ("s" in self._flags and self._skip(".")):
            return bool
        if self._skip("."):
            return "\n".__ne__
        return self._named_class() or self._literal(self._character())

    def _repeat(self, written: re.Match[str]) -> None:
        if not self._pieces:
            raise ValueError(f"no argument for repetition operator: {written[0]}")
        steps, count = self._pieces.pop()
        if written[1]:
            least, most = _COUNTS[written[1]]
        else:
            least = int(written[2])
            most = int(written[4]) if written[4] else None if written[3] else least
        count *= most or least or 1
        if count > MAX_COUNT or (most is not None and most < least):
            raise ValueError(f"invalid repetition size: {written[0]}")
        self._grow((len(steps) + 2) * max(0, (most or least) - 1))
        if most is None:
            pieces = [_Piece(steps)] * (least - 1) + [_Piece([*steps, "+" if least else "*"])]
        else:
            pieces = [_Piece(steps)] * least
            if optional := most - least:  # nested, as (x(x(x)?)?)?, so that few are live at once
                closing: list[Step] = ["then", "?"]
                pieces.append(_Piece([*steps * optional, "?", *closing * (optional - 1)]))
        self._pieces.append(_Piece(_joined(pieces, "then").steps, count))

    def _class(self) -> Generator[None, None, Test]:
        negative, tests, ends = self._skip("^"), dict[str, Test](), ""
        while not ((tests or ends) and self._skip("]")):
            yield
            start = self._at
            if test := self._posix_class() or self._named_class():
                tests[self._text[start : self._at]] = test
                continue
            low = self._character()
            high = self._character() if self._take(_RANGE_DASH) else low
            if high < low:
                raise ValueError(f"invalid character class range: {low}-{high}")
            ends += low + high
        test = characters.in_any([*tests.values(), self._set(characters.in_ranges(ends))])
        return characters.negated(test) if negative else test

    def _posix_class(self) -> Test | None:
        if not (found := self._take(_POSIX_CLASS)):
            return None
        if found[2] not in characters.POSIX:
            raise ValueError(f"invalid character class range: {found[0]}")
        return self._set(characters.in_ranges(characters.POSIX[found[2]]), bool(found[1]))

    def _named_class(self) -> Test | None:
        if not (found := self._take(_NAMED_CLASS)):
            return None
        if perl := found[1]:
            return self._set(characters.in_ranges(characters.PERL[perl.lower()]), perl.isupper())
        if not (test := characters.in_unicode_class(found[4] or found[5] or "")):
            raise ValueError(f"invalid character class range: {found[0]}")
        return self._set(test, (found[2] == "P") != bool(found[3]))

    def _set(self, test: Test, negative: bool = False) -> Test:
        test = characters.in_any_case(test) if "i" in self._flags else test
        return characters.negated(test) if negative else test

    def _literal(self, character: str) -> Test:
        key = character, "i" in self._flags
        return self._literals.setdefault(key, self._set(character.__eq__))

    def _character(self) -> str:
        if number := self._take(_NUMBER):
            code = int(number[1], 8) if number[1] else int(number[2] or number[3], 16)
            if code > 0x10FFFF:
                raise ValueError(f"invalid escape sequence: {number[0]}")
            return chr(code)
        escaped = self._skip("\\")
        if not (character := self._text[self._at : self._at + 1]):
            raise ValueError("trailing \\" if escaped else "missing ]")
        self._at += 1
        if not escaped or (character.isascii() and not character.isalnum()):
            return character
        if character not in _CONTROLS:
            raise ValueError(f"invalid escape sequence: \\{character}")
        return _CONTROLS[character]
