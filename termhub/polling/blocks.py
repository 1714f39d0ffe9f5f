"""Whole blocks, put together from their tokens, for those who wait for the end of one."""

from dataclasses import dataclass

from termhub.notation import DLE
from termhub.polling.frames import MAX_TEXT, Check, Start, Text, Token


@dataclass(slots=True)
class Block(Token):
    """Its `raw` is the text alone."""

    start: Start
    good: bool | None  # None if it never came to an LRC

    @property
    def key(self) -> str | None:
        """The keycap, if this is the code of a function key (3.8.3)."""
        code = self.start.key
        if self.start.address and len(self.raw) == 2 and self.raw.startswith(DLE):
            code = self.raw[1:]
        if b"@" <= code <= b"O":
            return f"F{code[0] - 0x3F}"
        if b"`" <= code <= b"o":
            return f"SHIFT+F{code[0] - 0x5F}"
        return None


class Assembler:
    """Replaces each run of Start, Text and Check with a Block; other tokens pass."""

    def __init__(self) -> None:
        self._start: Start | None = None
        self._text = bytearray()

    def take(self, token: Token) -> list[Token]:
        match token:
            case Start():
                self._start = token
                return []
            case Text():
                self._text += token.raw[: MAX_TEXT + 1 - len(self._text)]
                return []
            case Check():
                return self.finish(token.good and len(self._text) <= MAX_TEXT)
        return [*self.finish(), token]

    def finish(self, good: bool | None = None) -> list[Token]:
        """The block under way, if there is one."""
        start, text = self._start, bytes(self._text)
        self._start = None
        self._text.clear()
        return [Block(text, start, good and not start.broken)] if start else []
