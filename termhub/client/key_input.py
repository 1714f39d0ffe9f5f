"""A modern keyboard at a session: its keys go through the typist, and so stay behind a paste."""

import asyncio
import re
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from termhub.errors import Refused, TermhubError, UsageError
from termhub.session.base import Session
from termhub.session.input import Paste, with_returns
from termhub.session.terminal import LOCKED, TerminalSession
from termhub.terminals.keyboard import Key

# A client may paste without saying so. Nobody types this much, or a line with its end, at once.
_MAX_KEYED_RUN = 255
_LINES = re.compile(r"[ -~]{2}[\r\n]|[ -~][\r\n]+[ -~]")
_BETWEEN_PIECES = 0.25  # seconds, after which such a paste is over
_KEYPAD = {"Enter": "\r", "Plus": "+", "Minus": "-", "Period": ".", "Comma": ",", "Equals": "="}
_KEYPAD |= {"Multiply": "*", "Divide": "/"} | {digit: digit for digit in "0123456789"}
# With no terminal between, keys send what an xterm's do.
_RAW = {"Backspace": "\x7f", "Delete": "\x1b[3~", "Home": "\x1b[H", "End": "\x1b[F"}
_RAW |= {"Up": "\x1b[A", "Down": "\x1b[B", "Right": "\x1b[C", "Left": "\x1b[D"}


class KeyInput:
    def __init__(
        self, session: Session, permit: Callable[[], None], complain: Callable[[str], None]
    ) -> None:
        """`permit` raises unless the operator may type; `complain` hears of later refusals."""
        self._session, self._permit, self._complain = session, permit, complain
        self._burst_ends = 0.0  # of an unannounced paste; 0 while there is none
        self._after_return = False
        self._spoiled = ""  # why the rest of that paste is refused
        self._last_paste: Paste | None = None

    def type(self, text: str) -> None:
        session = self._session
        if len(text) == 1 and not (self._burst_ends or session.input.busy):
            self._permit()
            session.type(text)
        elif text == "\x03" and session.input.progress:
            self.cancel_paste()
        elif len(text) > 1 or self._burst_ends:
            self._type_run(text)
        else:
            self._type_keys(text)

    def press(self, name: str) -> None:
        """A modern key that types no character, such as `Up` or `Alt+s`."""
        session = self._session
        model = session.terminal.model if isinstance(session, TerminalSession) else None
        if model and (key := model.keyboard.bound_to(name)):
            self.strike(key)
        elif name.startswith("Alt+") and len(name) == 5:
            self.type("\x1b" + name[-1])
        elif name.removeprefix("Keypad") in _KEYPAD:
            self.type(_KEYPAD[name.removeprefix("Keypad")])
        elif not model and name in _RAW:
            self.type(_RAW[name])
        else:
            raise UsageError(f"the {model.title if model else 'raw line'} has no key for {name}")

    def strike(self, key: Key[Any]) -> None:
        terminal = self.terminal
        if terminal.overtakes_paste(key):
            self._permit()
            terminal.strike(key)
        else:
            self._in_turn(partial(terminal.strike, key))

    def point(self, x: int, y: int) -> None:
        self._in_turn(partial(self.terminal.point, x, y))

    def paste(self, text: str, verbatim: bool = False) -> None:
        self._permit()
        paste = self._session.input.paste(text, self._permit, verbatim=verbatim, joined=verbatim)
        if paste is not self._last_paste:
            self._last_paste = paste
            paste.done.add_done_callback(self._pasted)

    def cancel_paste(self) -> None:
        self._permit()
        self._session.input.cancel("it was cancelled")

    @property
    def terminal(self) -> TerminalSession:
        if not isinstance(self._session, TerminalSession):
            raise UsageError(f"{self._session.name} is a raw session: it has no screen and no keys")
        return self._session

    def _type_run(self, text: str) -> None:
        """Keys that came together, or a piece of an unannounced paste, which is cut anywhere."""
        now = time.monotonic()
        if now > self._burst_ends:
            self._burst_ends, self._after_return, self._spoiled = 0.0, False, ""
        if not (self._burst_ends or len(text) > _MAX_KEYED_RUN or _LINES.search(text)):
            self._type_keys(text)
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
                self._type_keys(with_returns(rest))
        except (UsageError, Refused) as error:
            if isinstance(error, UsageError) or self._session.input.busy:
                # The next piece would be taken, and leave a hole in the text.
                self._spoiled = f"{error}; the rest of the paste is dropped"
            raise

    def _type_keys(self, text: str) -> None:
        session, config = self._session, self._session.config
        if len(text) > 1 and (
            config.char_delay
            or config.line_delay
            or len(text) > _MAX_KEYED_RUN
            or session.input.busy
        ):
            self.paste(text, verbatim=True)
        else:
            session.check_typable(text)  # now, and not after waiting behind a paste
            self._in_turn(partial(self._type_now, text))

    def _type_now(self, text: str) -> None:
        if self._session.type(text) < len(text):
            raise Refused(LOCKED)

    def _pasted(self, done: "asyncio.Future[str | None]") -> None:
        if self._last_paste and self._last_paste.done is done:
            self._last_paste = None
        if reason := done.result():
            self._complain(f"paste: {reason}")

    def _in_turn(self, stroke: Callable[[], None]) -> None:
        self._permit()
        if self._session.input.busy:
            self._session.input.key(partial(self._late, stroke))
        else:
            stroke()

    def _late(self, stroke: Callable[[], None]) -> None:
        try:
            self._permit()
            stroke()
        except TermhubError as error:
            self._complain(str(error))
