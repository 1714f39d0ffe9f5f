"""Takes a flood of an operator's input in turns, since any byte of it may be a command."""

import asyncio
import time
from collections.abc import Callable

from termhub.client.channel import Channel

AT_ONCE = 256  # bytes
_TURN = 0.002  # seconds of work before others get theirs


class InputQueue:
    def __init__(self, channel: Channel, take: Callable[[bytes], None]) -> None:
        self.waiting = bytearray()
        self._channel, self._take = channel, take
        self._holders: set[object] = set()
        self._turn: asyncio.Handle | None = None

    def add(self, data: bytes) -> None:
        self.waiting += data
        if self._turn is None:
            self._work()

    def finish(self) -> None:
        """The client has hung up, so what it sent last cannot wait."""
        while self.waiting:
            self._take_some()

    def drop(self) -> None:
        self.waiting.clear()

    def hold(self, holder: object, holding: bool) -> None:
        """The channel is not read while anyone holds it."""
        before = bool(self._holders)
        (self._holders.add if holding else self._holders.discard)(holder)
        if before != bool(self._holders):
            (self._channel.resume_reading if before else self._channel.pause_reading)()

    def _work(self) -> None:
        # Set first, since a channel that is read again may deliver at once.
        self._turn = turn = asyncio.get_running_loop().call_soon(self._work)
        deadline = time.perf_counter() + _TURN
        while self.waiting and time.perf_counter() < deadline:
            self._take_some()
        if not self.waiting:
            turn.cancel()
            self._turn = None
        self.hold(self, bool(self.waiting))

    def _take_some(self) -> None:
        piece = bytes(self.waiting[:AT_ONCE])
        del self.waiting[:AT_ONCE]
        self._take(piece)
