"""Whether a pattern is in a text: Thompson's automaton, with its sets of nodes cached as states.

Each character is looked at once, so no pattern takes exponential time, as it can in `re` and
`regex`. RE2 itself does the same, but has no wheels for some Pythons and machines.
"""

import string
from collections.abc import Generator
from typing import Self

from termhub.patterns.syntax import Step, parse

_MAX_CACHED = 20_000  # nodes and moves, in all the states of a pattern
_CHARACTERS_A_TURN = 4096

_EDGE = ""  # in place of a character, before the text and after it
_WORD = frozenset(string.ascii_letters + string.digits + "_")
_MATCH = 0


class _State(dict[str, "_State"]):
    """Maps a character to the next state, once that has been worked out."""

    __slots__ = ("after", "nodes")

    def __init__(self, nodes: frozenset[int], after: str) -> None:
        self.nodes = nodes
        self.after = after  # a character of the kind that came last


_FOUND = _State(frozenset(), _EDGE)


class Pattern:
    """Its methods yield after each small piece of work, so that the caller can let others run."""

    def __init__(self) -> None:
        self._steps: list[Step] = ["empty"]  # by node
        self._next: list[tuple[int, ...]] = [()]
        self._start = _MATCH
        self._states: dict[tuple[frozenset[int], str], _State] = {}
        self._cached = 0

    @classmethod
    def compile(cls, pattern: str) -> Generator[None, None, Self]:
        """Raises ValueError."""
        if any("\ud800" <= character <= "\udfff" for character in pattern):
            raise ValueError("it is not valid text")
        compiled = cls()
        compiled._start = yield from compiled._build((yield from parse(pattern)))
        return compiled

    def search(self, text: str) -> Generator[None, None, bool]:
        state = self._state(frozenset(), _EDGE)
        for start in range(0, len(text), _CHARACTERS_A_TURN):
            for character in text[start : start + _CHARACTERS_A_TURN]:
                try:
                    state = state[character]
                except KeyError:
                    if (state := (yield from self._move(state, character))) is _FOUND:
                        return True
            yield
        return (yield from self._move(state, _EDGE)) is _FOUND

    def _build(self, program: list[Step]) -> Generator[None, None, int]:
        """Each part of the pattern has a first node, and a last that leads nowhere yet."""
        parts: list[tuple[int, int]] = []
        for step in program:
            if step == "then":
                (second, last), (first, middle) = parts.pop(), parts.pop()
                self._next[middle] = (second,)
            elif step == "|":
                last, both = self._node("empty"), (parts.pop(), parts.pop())
                first = self._node("empty", *(start for start, _ in both))
                for _, end in both:
                    self._next[end] = (last,)
            elif step in ("*", "+", "?"):
                (start, end), last = parts.pop(), self._node("empty")
                choice = self._node("empty", start, last)
                self._next[end] = (last if step == "?" else choice,)
                first = start if step == "+" else choice
            else:
                first = last = self._node(step)
            parts.append((first, last))
            yield
        [(first, last)] = parts
        self._next[last] = (_MATCH,)
        return first

    def _node(self, step: Step, *following: int) -> int:
        self._steps.append(step)
        self._next.append(following)
        return len(self._steps) - 1

    def _move(self, state: _State, character: str) -> Generator[None, None, _State]:
        passable = _anchors_between(state.after, character)
        waiting, seen, reached = [self._start, *state.nodes], set[int](), set[int]()
        while waiting:
            if (node := waiting.pop()) == _MATCH:
                return _FOUND
            if node in seen:
                continue
            yield
            seen.add(node)
            if isinstance(step := self._steps[node], str):
                waiting += self._next[node] if step in passable else ()
            elif character and step(character):
                reached.update(self._next[node])
        kind = "\n" if character == "\n" else "a" if character in _WORD else " "
        state[character] = following = self._state(frozenset(reached), kind)
        return following

    def _state(self, nodes: frozenset[int], after: str) -> _State:
        self._cached += 1 + len(nodes)
        if self._cached > _MAX_CACHED:
            for state in self._states.values():
                state.clear()
            self._states, self._cached = {}, 0
        return self._states.setdefault((nodes, after), _State(nodes, after))


def _anchors_between(before: str, after: str) -> set[str]:
    holding = {
        "A": before == _EDGE,
        "^": before in (_EDGE, "\n"),
        "z": after == _EDGE,
        "$": after in (_EDGE, "\n"),
    }
    boundary = "b" if (before in _WORD) != (after in _WORD) else "B"
    return {"empty", boundary, *(anchor for anchor, holds in holding.items() if holds)}
