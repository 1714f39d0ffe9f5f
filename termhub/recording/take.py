"""The recording of one session. Its taps only queue events: the work comes later, in slices."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Iterator
from datetime import UTC, datetime

import msgspec

from termhub.notation import XOFF, XON
from termhub.recording.format import HOST, PRINTER, RESET, SENT, Header
from termhub.recording.player import Player
from termhub.recording.script import KEYSTROKE, UNPROVEN, Script
from termhub.recording.understudy import understudy
from termhub.session.base import Session
from termhub.session.terminal import SLICE, TerminalSession

MAX_EVENT = 2000  # bytes, which are too few lines for a burst to skip any
HURRY = 16 << 10  # with this much queued, the screen is looked at only once for each event
MAX_QUEUED = 128 << 10  # beyond it the work is done at once, and so the host waits
READ_SIZE = 4096  # so that such a wait is too short for other sessions to feel
_OVERHEAD = 64  # what an event counts for, besides its text


class Take:
    def __init__(
        self, session: Session, file_size: int, *, typed_at: bool, wake: Callable[["Take"], None]
    ) -> None:
        """`typed_at`: the terminal may hold typed text. `wake`: there is something to write."""
        self.name = session.name
        self.keys = session.config.record_keys
        self._session = session
        self._wake = wake
        self._queue: deque[tuple[float, str, str]] = deque()
        self._queued = 0
        self._steps: Iterator[None] = iter(())
        self._turn: asyncio.Handle | None = None
        self._printer_busy = self._xoff_sent = False
        header = Header(
            session=self.name, model=session.config.model, started=datetime.now(UTC), keys=self.keys
        )
        player = None
        session.taps.append(self)
        if isinstance(session, TerminalSession):
            terminal = session.terminal
            header.switches = msgspec.to_builtins(terminal.switches)
            header.xonxoff, header.baud = terminal.xonxoff, terminal.baud
            player = Player(
                understudy(terminal, whole=self.keys or not typed_at), attended=self.keys
            )
            self._xoff_sent = terminal.state.xoff_sent
            session.key_taps.append(self._at_keyboard)
            session.watchers.append(self._follow_printer)
        self.script = Script(header, player, file_size)
        self._read_size = session.line.read_size
        session.line.read_size = min(self._read_size, READ_SIZE)

    def finish(self) -> None:
        session = self._session
        session.taps.remove(self)
        session.line.read_size = self._read_size
        if isinstance(session, TerminalSession):
            session.key_taps.remove(self._at_keyboard)
            session.watchers.remove(self._follow_printer)
        if self._turn:
            self._turn.cancel()
        while self._step():
            pass
        self.script.settle()
        self._wake(self)

    # The taps

    def from_host(self, data: bytes) -> None:
        self._add_bytes(HOST, data)

    def to_host(self, data: bytes) -> None:
        if self.keys:
            self._add_bytes(SENT, data)
        elif isinstance(self._session, TerminalSession):
            xoff_sent = self._session.terminal.state.xoff_sent
            if xoff_sent != self._xoff_sent and data == (XOFF if xoff_sent else XON):
                self._xoff_sent = xoff_sent
                self._add_bytes(SENT, data)
            else:
                self._add(UNPROVEN, data.decode("latin-1"))

    def _at_keyboard(self, kind: str, text: str) -> None:
        if self.keys or kind == RESET:
            self._add(kind, text)
        else:
            self._add(KEYSTROKE, "")

    def _follow_printer(self) -> None:
        assert isinstance(self._session, TerminalSession)
        if self._session.terminal.printer_busy != self._printer_busy:
            self._printer_busy = not self._printer_busy
            self._add(PRINTER, "busy" if self._printer_busy else "ready")

    # The queue

    def _add_bytes(self, kind: str, data: bytes) -> None:
        for start in range(0, len(data), MAX_EVENT):
            self._add(kind, data[start : start + MAX_EVENT].decode("latin-1"))

    def _add(self, kind: str, text: str) -> None:
        self._queue.append((time.monotonic(), kind, text))
        self._queued += len(text) + _OVERHEAD
        while self._queued > MAX_QUEUED:
            self._step()
        if self._turn is None:
            self._turn = asyncio.get_running_loop().call_soon(self._work)

    def _work(self) -> None:
        self._turn = None
        deadline = time.perf_counter() + SLICE
        while self._step():
            if time.perf_counter() > deadline:
                self._turn = asyncio.get_running_loop().call_soon(self._work)
                break
        self._wake(self)

    def _step(self) -> bool:
        """False if there was nothing to do."""
        for _ in self._steps:
            return True
        if not self._queue:
            return False
        now, kind, text = self._queue.popleft()
        self._queued -= len(text) + _OVERHEAD
        self._steps = self.script.add(now, kind, text, hurried=self._queued > HURRY)
        return True
