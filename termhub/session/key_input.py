"""One operator's modern keyboard, as entries for a session's input."""

import asyncio
import re
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from termhub.errors import Refused, UsageError
from termhub.session.base import Session
from termhub.session.input import Entry, Permit, with_returns
from termhub.session.terminal import TerminalSession, with_terminal
from termhub.terminals.keyboard import Key

# A client may paste without saying so. Nobody types a line and its end at once.
_LINES = re.compile(r"[ -~]{2}[\r\n]|[ -~][\r\n]+[ -~]")
_BETWEEN_PIECES = 0.25  # seconds, after which such a paste is over
_KEYPAD = {"Enter": "\r", "Plus": "+", "Minus": "-", "Period": ".", "Comma": ",", "Equals": "="}
_KEYPAD |= {"Multiply": "*", "Divide": "/"} | {digit: digit for digit in "0123456789"}
# With no terminal between, keys send what an xterm's do.
_RAW = {"Backspace": "\x7f", "Delete": "\x1b[3~", "Home": "\x1b[H", "End": "\x1b[F"}
_RAW |= {"Up": "\x1b[A", "Down": "\x1b[B", "Right": "\x1b[C", "Left": "\x1b[D"}


class KeyInput:
    def __init__(self, session: Session, permit: Permit, complain: Callable[[str], None]) -> None:
        """`permit` raises unless the operator may type; `complain` hears of later refusals."""
        self._session, self._permit, self._complain = session, permit, complain
        self._burst_ends = 0.0  # of an unannounced paste; 0 while there is none
        self._after_return = False
        self._spoiled = ""  # why the rest of that paste is refused
        self._last: Entry | None = None

    def type(self, text: str) -> None:
        if text == "\x03" and self._session.input.progress:
            self._permit()
            self._session.cancel()
        elif len(text) > 1 or self._burst_ends:
            self._type_run(text)
        else:
            self.type_exactly(text)

    def type_exactly(self, text: str) -> None:
        self._follow(self._session.input.type(text, self._permit))

    def press(self, name: str) -> None:
        """A modern key that types no character, such as `Up` or `Alt+s`."""
        session = self._session
        model = session.terminal.model if isinstance(session, TerminalSession) else None
        if model and (key := model.keyboard.bound_to(name)):
            self.press_key(key)
        elif name.startswith("Alt+") and len(name) == 5:
            self.type("\x1b" + name[-1])
        elif name.removeprefix("Keypad") in _KEYPAD:
            self.type(_KEYPAD[name.removeprefix("Keypad")])
        elif not model and name in _RAW:
            self.type(_RAW[name])
        else:
            raise UsageError(f"the {model.title if model else 'raw line'} has no key for {name}")

    def press_key(self, key: Key[Any]) -> None:
        session = with_terminal(self._session)
        press = partial(session.press_key, key)
        self._follow(session.input.key(press, self._permit, overtakes=session.overtakes(key)))

    def point(self, x: int, y: int) -> None:
        session = with_terminal(self._session)
        self._follow(session.input.key(partial(session.point, x, y), self._permit))

    def paste(self, text: str) -> None:
        self._follow(self._session.input.paste(text, self._permit))

    def _type_run(self, text: str) -> None:
        """Keys that came together, or a piece of an unannounced paste, which is cut anywhere."""
        now = time.monotonic()
        if now > self._burst_ends:
            self._burst_ends, self._after_return, self._spoiled = 0.0, False, ""
        if not (self._burst_ends or len(text) > Session.max_run or _LINES.search(text)):
            self.type_exactly(text)
            return
        if len(text) > 1:
            self._burst_ends = now + _BETWEEN_PIECES
        if self._spoiled:
            raise UsageError(self._spoiled)
        rest = text.removeprefix("\n") if self._after_return else text
        self._after_return = text.endswith("\r")
        try:
            self._session.check_typable(rest)
            if rest:
                self.type_exactly(with_returns(rest))
        except (UsageError, Refused) as error:
            if isinstance(error, UsageError) or self._session.input.busy:
                # The next piece would be taken, and leave a hole in the text.
                self._spoiled = f"{error}; the rest of the paste is dropped"
            raise

    def _follow(self, entry: Entry | None) -> None:
        if entry and entry is not self._last:
            self._last = entry
            entry.done.add_done_callback(partial(self._finished, entry))

    def _finished(self, entry: Entry, done: "asyncio.Future[str | None]") -> None:
        if self._last is entry:
            self._last = None
        if reason := done.result():
            self._complain(f"paste: {reason}" if entry.text else reason)
