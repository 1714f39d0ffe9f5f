"""A network printer, as on port 9100: a connection for each job, whose end is the job's."""

import asyncio
import contextlib
import fcntl
import os
import socket
import struct
import termios
from collections.abc import Iterator

from termhub.lines import Address
from termhub.lines.reconnecting import reason
from termhub.lines.sockets import keep_alive
from termhub.lines.tcp import CONNECT_TIMEOUT
from termhub.spool.job import TWO_WAY, Job
from termhub.spool.outlets.base import CHOKE_TIME, Listener, Outlet, Undelivered

HANG_UP_TIME = 30.0  # for the printer to close its side, once it has acknowledged every byte
_RESET_ON_CLOSE = struct.pack("ii", 1, 0)


class NetworkOutlet(Outlet):
    def __init__(self, address: Address, listener: Listener) -> None:
        self._address = address
        self._listener = listener
        self._socket: socket.socket | None = None
        self._reading: asyncio.Task[OSError | None] | None = None

    async def begin(self, job: Job) -> None:
        with self._failures():
            async with asyncio.timeout(CONNECT_TIMEOUT):
                sock = await self._call()
            keep_alive(sock, stall_limit=None)  # it may be out of paper for days
        self._reading = asyncio.create_task(self._read(sock, job.mode == TWO_WAY))

    async def write(self, data: bytes) -> None:
        assert self._socket
        with self._failures():
            await asyncio.get_running_loop().sock_sendall(self._socket, data)

    async def end(self) -> None:
        """A printer that hangs up with bytes unread resets the connection, which shows here."""
        sock, reading = self._socket, self._reading
        assert sock and reading
        with self._failures():
            self._raise_any_error()
            sock.shutdown(socket.SHUT_WR)
            pause = 0.001
            while _unacknowledged(sock) > 1:  # our FIN counts as a byte
                self._raise_any_error()
                await asyncio.sleep(pause := min(pause * 2, 0.25))
            await asyncio.wait([reading], timeout=HANG_UP_TIME)
            self._raise_any_error()
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, bytes(len(_RESET_ON_CLOSE)))
        await self.abort()

    async def abort(self) -> None:
        sock, reading, self._socket, self._reading = self._socket, self._reading, None, None
        try:
            if reading:
                reading.cancel()
                await asyncio.wait([reading])
        finally:
            if sock:
                sock.close()

    @property
    def connected(self) -> bool:
        return bool(self._reading and not self._reading.done())

    async def _call(self) -> socket.socket:
        loop, failure = asyncio.get_running_loop(), OSError("no address")
        host, port = self._address.host, self._address.port
        for family, _, _, _, target in await loop.getaddrinfo(host, port, type=socket.SOCK_STREAM):
            self._socket = sock = socket.socket(family)
            sock.setblocking(False)
            # Until the job is whole, no close, not even a killed hub's, may look like its end.
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)
            try:
                await loop.sock_connect(sock, target)
                if (
                    sock.getsockname() != sock.getpeername()
                ):  # a closed local port can answer itself
                    return sock
                failure = ConnectionRefusedError("connection refused")
            except OSError as error:
                failure = error
            sock.close()
        raise failure

    async def _read(self, sock: socket.socket, two_way: bool) -> OSError | None:
        """Outside a two-way job, what comes back is a print server's chatter."""
        try:
            while data := await asyncio.get_running_loop().sock_recv(sock, 4096):
                if two_way:
                    self._listener.device_sent(data)
                    while self._listener.choked:
                        await asyncio.sleep(CHOKE_TIME)
                await asyncio.sleep(0)
        except OSError as error:
            return error
        return None

    def _raise_any_error(self) -> None:
        assert self._socket and self._reading
        if self._reading.done() and (error := self._reading.result()):
            raise error
        if number := self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            raise OSError(number, os.strerror(number))

    @contextlib.contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise Undelivered(f"{self._address}: {reason(error)}") from None
        except UnicodeError:
            raise Undelivered(f"{self._address}: not a host name") from None


def _unacknowledged(sock: socket.socket) -> int:
    return int(struct.unpack("i", fcntl.ioctl(sock, termios.TIOCOUTQ, bytes(4)))[0])
