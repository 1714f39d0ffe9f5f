"""Types pastes and files no faster than the host takes them, and keeps later keys behind them."""

import asyncio
import contextlib
import re
from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING

from termhub.errors import Refused, TermhubError, UsageError

if TYPE_CHECKING:
    from termhub.session.base import Session

MAX_PASTE = 1 << 20
MAX_WAITING = 1000
_PIECE = 256  # characters at a time, so that an XOFF or a cancel is soon obeyed
_MAX_JOINED = 1 << 16
_LINE_END = re.compile(r"\r\n|\r|\n")


def with_returns(text: str) -> str:
    return _LINE_END.sub("\r", text)


class Paste:
    """Text on its way to the keyboard. `done` gives None, or why it stopped early."""

    def __init__(self, text: str, permit: Callable[[], None]) -> None:
        self.text = text
        self.typed = 0
        self.permit = permit
        self.done: asyncio.Future[str | None] = asyncio.get_running_loop().create_future()

    def finish(self, reason: str | None) -> None:
        if not self.done.done():
            if reason and self.typed:
                reason = f"stopped after {self.typed} of {len(self.text)} characters: {reason}"
            self.done.set_result(reason)


class SessionInput:
    def __init__(self, session: "Session") -> None:
        self._session = session
        self._queue: deque[Paste | Callable[[], None]] | None = None  # None while idle
        self._timer: asyncio.Handle | None = None
        self._line_ended = False

    @property
    def progress(self) -> str:
        paste = self._queue[0] if self._queue else None
        if not isinstance(paste, Paste):
            return ""
        return f"pasting {100 * paste.typed // max(1, len(paste.text))}%"

    @property
    def waiting(self) -> int:
        """Characters that have yet to be typed."""
        return sum(len(p.text) - p.typed for p in self._queue or () if isinstance(p, Paste))

    @property
    def busy(self) -> bool:
        return bool(self._queue)

    def key(self, stroke: Callable[[], None]) -> None:
        """A stroke that has to wait must report its own refusal."""
        if self._queue:
            self._add(stroke)
        else:
            stroke()

    def paste(
        self, text: str, permit: Callable[[], None], *, verbatim: bool = False, joined: bool = False
    ) -> Paste:
        """Each line ending becomes one RETURN, unless `verbatim`. `permit` is called before each
        piece, and raises once the right to type is lost. Text that comes in pieces is `joined` to
        the last paste, if that still waits and has the same `permit`."""
        if len(text) > MAX_PASTE:
            raise UsageError(f"a paste may have at most {MAX_PASTE} characters")
        text = text if verbatim else with_returns(text)
        try:
            self._session.check_typable(text)
        except UsageError as error:
            raise UsageError(f"nothing was sent: {self._locate(text)}{error}") from None
        last = self._queue[-1] if joined and self._queue else None
        if isinstance(last, Paste) and last.permit == permit and len(last.text) < _MAX_JOINED:
            last.text += text
            return last
        paste = Paste(text, permit)
        self._add(paste)
        self.go_on()
        return paste

    def cancel(self, reason: str) -> None:
        queue, self._queue, self._line_ended = self._queue, None, False
        if self._timer:
            self._timer.cancel()
            self._timer = None
        for item in queue or ():
            if isinstance(item, Paste):
                item.finish(reason)
        if queue:
            self._session.changed()

    def withdraw(self, paste: Paste) -> None:
        """Cancel one paste, and leave what waits behind it."""
        if self._queue and paste in self._queue:
            self._queue.remove(paste)
            paste.finish("it was cancelled")
            self._session.changed()
            self.go_on()

    def go_on(self) -> None:
        """Something that the paste may be waiting for has happened."""
        if self._queue and not self._timer:
            self._step()

    def _add(self, item: Paste | Callable[[], None]) -> None:
        if self._queue is None:
            self._queue = deque()
        if len(self._queue) >= MAX_WAITING or self.waiting > 2 * MAX_PASTE:
            raise Refused("too much is waiting behind a paste")
        self._queue.append(item)

    def _step(self) -> None:
        # Set first, since typing calls go_on() again.
        self._timer = timer = asyncio.get_running_loop().call_soon(self._step)
        try:
            pause = self._type_some()
        except TermhubError as error:
            self.cancel(str(error))
            return
        if pause != 0 or not self._queue:
            timer.cancel()
            self._timer = (
                asyncio.get_running_loop().call_later(pause, self._step) if pause else None
            )
        if not self._queue:
            self._queue = None
            self._session.changed()

    def _type_some(self) -> float | None:
        """Return the pause before the next step, or None to wait for go_on()."""
        session, queue = self._session, self._queue
        if not queue:
            return None
        paste = queue[0]
        if not isinstance(paste, Paste):
            queue.popleft()
            with contextlib.suppress(TermhubError):
                paste()
            return 0
        if not session.ready_for_paste:
            return None
        config = session.config
        if self._line_ended:  # the delay counts from when the line has gone out
            self._line_ended = False
            return config.line_delay
        piece = paste.text[paste.typed : paste.typed + (1 if config.char_delay else _PIECE)]
        if piece:
            try:
                paste.permit()
            except TermhubError as error:  # what others have waiting is theirs
                queue.popleft()
                paste.finish(str(error))
                return 0
            # One more character is looked at, so that the delay never parts CR from LF.
            ahead = paste.text[paste.typed : paste.typed + len(piece) + 1]
            ending = _LINE_END.search(ahead) if config.line_delay else None
            if ending and ending.end() <= len(piece):
                piece, self._line_ended = piece[: ending.end()], True
            paste.typed += session.type(piece)
        if paste.typed == len(paste.text) and not self._line_ended and queue is self._queue:
            queue.popleft()
            paste.finish(None)
        return config.char_delay

    def _locate(self, text: str) -> str:
        if "\r" in text:
            for number, line in enumerate(text.split("\r"), 1):
                try:
                    self._session.check_typable(line)
                except UsageError:
                    return f"in line {number}, "
        return ""
