"""What waits to go to a telnet client. A transport's buffer cannot be stopped or discarded."""

import asyncio
import contextlib
import os
import socket
from collections import deque

from termhub.lines.telnet.codec import DATA_MARK

_PIECE_SIZE = 65536  # about as much as the transport is given at a time


class Output:
    """The owner calls `flush` when the transport has drained, or `suspended` has ended."""

    def __init__(self, transport: asyncio.Transport) -> None:
        self.suspended = False
        self._transport = transport
        self._secure = transport.get_extra_info("sslcontext") is not None
        self._queue: deque[tuple[bytearray, bool]] = deque()  # and whether each is discardable
        self._queued = 0
        self._synch_due = False
        # With no allowance, uvloop writes at once and reports each drain. TLS needs a mark above 0.
        transport.set_write_buffer_limits(high=int(self._secure), low=0)

    @property
    def size(self) -> int:
        return self._queued + self._transport.get_write_buffer_size()

    def write(self, wire: bytes, *, discardable: bool = False) -> None:
        """`wire` is whole: it ends in no half of a command or of a doubled byte."""
        queue = self._queue
        if not (queue or self._synch_due) and self._ready:
            self._transport.write(wire)
            return
        if not queue or queue[-1][1] != discardable or len(queue[-1][0]) > _PIECE_SIZE:
            queue.append((bytearray(), discardable))
        queue[-1][0].extend(wire)
        self._queued += len(wire)

    def discard(self) -> None:
        self._queue = deque(piece for piece in self._queue if not piece[1])
        self._queued = sum(len(wire) for wire, _ in self._queue)

    def send_synch(self) -> None:
        """Have the client discard what has been sent and is not yet shown (RFC 854)."""
        self._synch_due = True
        self.flush()

    def flush(self) -> None:
        if self._synch_due and self._ready:
            self._synch_due = False
            self._transport.write(DATA_MARK[self._send_urgent(DATA_MARK) :])
        while self._queue and self._ready:
            wire, _ = self._queue.popleft()
            self._queued -= len(wire)
            self._transport.write(wire)

    def close(self) -> None:
        """After all that waits, suspended or not."""
        if not self._transport.is_closing():
            self._transport.write(b"".join(wire for wire, _ in self._queue))
        self._queue.clear()
        self._transport.close()

    @property
    def _ready(self) -> bool:
        transport = self._transport
        return not (self.suspended or transport.is_closing() or transport.get_write_buffer_size())

    def _send_urgent(self, wire: bytes) -> int:
        """Return how many bytes have gone. TLS has no urgent data."""
        if not self._secure:
            fd = self._transport.get_extra_info("socket").fileno()
            with contextlib.suppress(OSError), socket.socket(fileno=os.dup(fd)) as sock:
                return sock.send(wire, socket.MSG_OOB | socket.MSG_DONTWAIT)
        return 0
