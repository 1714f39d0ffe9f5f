"""Both ends of a line under test: a listener that keeps notes, and a host on a socket."""

import asyncio
import socket

from tests.support.ptys import FarEnd
from tests.support.waiting import until


class Notes:
    """A line listener."""

    def __init__(self, line):
        self.line = line
        self.data = bytearray()
        self.errors = []  # (bytes received before it, kind)
        self.statuses = []
        self.drains = 0

    def line_received(self, data):
        self.data += data

    def line_changed(self):
        self.statuses.append(self.line.status)

    def line_writable(self):
        self.drains += 1

    def line_error(self, kind):
        self.errors.append((len(self.data), kind))

    def _explain(self):
        return f"{self.line.status} {bytes(self.data[-300:])}"

    async def sees(self, data):
        await until(lambda: data in self.data, self._explain)

    async def says(self, text):
        await until(lambda: any(text in status.text for status in self.statuses), self._explain)

    async def up(self):
        await until(lambda: self.line.status.up, self._explain)

    async def down(self):
        await until(lambda: not self.line.status.up, self._explain)


class SocketEnd(FarEnd):
    def __init__(self, sock):
        sock.setblocking(False)
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        super().__init__(sock.fileno())
        self.sock = sock

    async def hung_up(self):
        def ended():
            self.poll()
            try:
                return self.sock.recv(1, socket.MSG_PEEK) == b""
            except BlockingIOError:
                return False
            except OSError:
                return True

        await until(ended)


class Switchboard:
    """Makes and takes calls on loopback, and closes them all."""

    def __init__(self):
        self._server = socket.socket()
        self._server.bind(("127.0.0.1", 0))  # refuses calls until `answer`
        self._server.setblocking(False)
        self._sockets = [self._server]
        self.port = self._server.getsockname()[1]

    async def answer(self):
        self._server.listen()
        sock, _ = await asyncio.get_running_loop().sock_accept(self._server)
        self._sockets.append(sock)
        return SocketEnd(sock)

    def call(self, port):
        self._sockets.append(socket.create_connection(("127.0.0.1", port)))
        return SocketEnd(self._sockets[-1])

    def close(self):
        for sock in self._sockets:
            sock.close()


async def turns(count=20):
    """Let the loop catch up, before asserting that something has not happened."""
    for _ in range(count):
        await asyncio.sleep(0)
