"""A modern keyboard at a session: its keys go through the typist, and so stay behind a paste."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import Any

from termhub.errors import UsageError
from termhub.hub.session import Session
from termhub.hub.terminal_session import TerminalSession
from termhub.terminals.keyboard import Key

_LONGEST_KEYED_RUN = 256  # more than this at once is a paste from a client that does not say so
_KEYPAD = {"Enter": "\r", "Plus": "+", "Minus": "-", "Period": ".", "Comma": ",", "Equals": "="}
_KEYPAD |= {"Multiply": "*", "Divide": "/"} | {digit: digit for digit in "0123456789"}
# With no terminal between, keys send what an xterm's do.
_RAW = {"Backspace": "\x7f", "Delete": "\x1b[3~", "Home": "\x1b[H", "End": "\x1b[F"}
_RAW |= {"Up": "\x1b[A", "Down": "\x1b[B", "Right": "\x1b[C", "Left": "\x1b[D"}


class Keying:
    def __init__(
        self, session: Session, permit: Callable[[], None], complain: Callable[[str], None]
    ) -> None:
        """`permit` raises unless the operator may type; `complain` hears why a paste stopped."""
        self._session, self._permit, self._complain = session, permit, complain

    def type(self, text: str) -> None:
        session, config = self._session, self._session.config
        slow = len(text) > 1 and (config.char_delay or config.line_delay)
        if text == "\x03" and session.typist.progress:
            self.cancel_paste()
        elif slow or len(text) > _LONGEST_KEYED_RUN:
            self.paste(text, verbatim=True)
        else:
            session.check_typable(text)  # now, or it would cancel the paste that it waits behind
            self._in_turn(partial(session.type, text))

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
        if key.while_locked:  # it may be what a waiting paste is waiting for
            self._permit()
            self.terminal.strike(key)
        else:
            self._in_turn(partial(self.terminal.strike, key))

    def point(self, x: int, y: int) -> None:
        self._in_turn(partial(self.terminal.point, x, y))

    def paste(self, text: str, verbatim: bool = False) -> None:
        self._permit()
        paste = self._session.typist.paste(text, self._permit, verbatim=verbatim)
        paste.done.add_done_callback(self._pasted)

    def cancel_paste(self) -> None:
        self._permit()
        self._session.typist.cancel("it was cancelled")

    @property
    def terminal(self) -> TerminalSession:
        if not isinstance(self._session, TerminalSession):
            raise UsageError(f"{self._session.name} is a raw session: it has no screen and no keys")
        return self._session

    def _pasted(self, done: "asyncio.Future[str | None]") -> None:
        if reason := done.result():
            self._complain(f"paste: {reason}")

    def _in_turn(self, stroke: Callable[[], None]) -> None:
        def permitted() -> None:
            self._permit()
            stroke()

        self._permit()
        self._session.typist.key(permitted)
