"""Turns a session's events into the bytes of its files, and decides where a file ends."""

import re
import time
from collections.abc import Iterator
from datetime import datetime, timedelta

import msgspec

from termhub.recording import format
from termhub.recording.format import HOST, SENT, Event, Header
from termhub.recording.player import Player
from termhub.recording.reel import Stretch
from termhub.recording.transcript import ScreenTranscript, StreamTranscript

# Kinds of event that never reach a file as they are.
UNPROVEN = "unproven"  # bytes to the host, which are kept if the understudy sent them too
KEYSTROKE = "keystroke"  # one that is not recorded

# A command and the text after it. The screen is looked at after each, before the next can clear it.
_PIECES = re.compile(rb"(?s).[^\x00-\x07\x0b\x0c\x0e-\x1f~]*")
_MAX_OWED = 1 << 16


class Script:
    def __init__(self, header: Header, player: Player | None, file_size: int) -> None:
        """A raw session has no `player`."""
        self.file_size = file_size
        self.transcript = ScreenTranscript(player.terminal) if player else StreamTranscript()
        self.unwritten = 0
        self._header = header
        self._player = player
        self._stretches: list[Stretch] = []
        self._origin = 0.0  # when the file started, by time.monotonic
        self._size: int | None = None  # of the pair so far; None when a new one is wanted
        self._owed = bytearray()  # the understudy's replies that the terminal has yet to send

    def add(self, now: float, kind: str, text: str, *, hurried: bool) -> Iterator[None]:
        """It yields wherever the work may pause."""
        if kind in (UNPROVEN, KEYSTROKE):
            if kind == KEYSTROKE or not self._owed.startswith(text.encode("latin-1")):
                self._owed.clear()
                return
            del self._owed[: len(text)]
            kind = SENT
        if self._size is None or self._size >= self.file_size:
            self._start_file(now)
        event = Event(round(now - self._origin, 3), kind, text)
        self._put(records=format.encode(event))
        if isinstance(self.transcript, StreamTranscript):
            if kind == HOST:
                self.transcript.take(event.data, now)
        elif kind == HOST and not hurried:
            for piece in _PIECES.findall(event.data):
                self._act(Event(event.at, HOST, piece.decode("latin-1")), now)
                yield
        elif kind != SENT:
            self._act(event, now)
        self._log()
        yield

    def settle(self) -> None:
        self.transcript.settle()
        self._log()

    def take(self) -> list[Stretch]:
        stretches, self._stretches, self.unwritten = self._stretches, [], 0
        return stretches

    def break_off(self) -> None:
        """Something was not written, so the next event starts a file."""
        self._size = None

    def _act(self, event: Event, now: float) -> None:
        assert self._player
        assert isinstance(self.transcript, ScreenTranscript)
        try:
            self._player.play(event)
            self.transcript.attr(now)
        except Exception:  # the session logs its own terminal's fault, and recovers in this way
            self._player.terminal.state.pending.clear()
            self._player.terminal.reset()
        self._owed += self._player.take_replies()
        del self._owed[_MAX_OWED:]

    def _start_file(self, now: float) -> None:
        started = datetime.fromtimestamp(round(time.time() - (time.monotonic() - now), 3))
        self._header = msgspec.structs.replace(
            self._header,
            started=started.astimezone(),
            state=self._player.save() if self._player else b"",
        )
        self._origin, self._size = now, 0
        self._stretches.append(Stretch(self._header.started))
        self._put(records=format.encode(self._header))

    def _log(self) -> None:
        if lines := self.transcript.lines:
            stamps = {at: self._stamp(at) for at in {at for at, _ in lines}}
            self._put(text="".join([f"{stamps[at]} {line}\n" for at, line in lines]).encode())
            lines.clear()

    def _stamp(self, at: float) -> str:
        moment = self._header.started + timedelta(seconds=round(at - self._origin, 3))
        return moment.astimezone().isoformat(timespec="milliseconds")

    def _put(self, records: bytes = b"", text: bytes = b"") -> None:
        if not self._stretches:
            self._stretches.append(Stretch())
        self._stretches[-1].records += records
        self._stretches[-1].text += text
        self.unwritten += len(records) + len(text)
        if self._size is not None:
            self._size += len(records) + len(text)
