"""HTTP connections, counted by the gate like those of every other way in."""

import asyncio
import contextlib
import logging
import socket
import ssl
import sys
from collections.abc import Coroutine
from typing import Any, TypeVar

from aiohttp import web
from aiohttp.http import HttpProcessingError

from termhub.access.gate import Gate
from termhub.errors import Refused
from termhub.lines import Address, keep_alive
from termhub.lines.sockets import Acceptor

log = logging.getLogger(__name__)

T = TypeVar("T")

_IDLE = 75.0  # seconds between requests, once one of them had a credential


class Connection(web.RequestHandler):
    def __init__(self, server: web.Server, gate: Gate, host: str) -> None:
        """Raises Refused at a limit."""
        super().__init__(
            server,
            loop=asyncio.get_running_loop(),
            keepalive_timeout=_IDLE,
            access_log=None,  # type: ignore[arg-type]
            auto_decompress=False,
        )
        self.host = host
        self.signed_in = False
        self.token_user: str | None = None
        self._ticket = gate.admit(host)
        self._ticket.unless_logged_in(self.abort)
        self._socket: asyncio.Transport | None = None
        self._work: asyncio.Task[Any] | None = None

    def sign_in(self) -> None:
        self.signed_in = True
        self._ticket.logged_in()

    async def see_through(self, work: Coroutine[Any, Any, T]) -> T:
        """A hang-up does not stop this work, nor free the connection's place before it is done."""
        self._work = task = asyncio.create_task(work)
        return await asyncio.shield(task)

    def abort(self) -> None:
        if self._socket:
            self._socket.abort()

    def release(self) -> None:
        if self._work and not self._work.done():
            self._work.add_done_callback(lambda _: self._ticket.release())
        else:
            self._ticket.release()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self._socket = self.transport

    def connection_lost(self, exc: BaseException | None) -> None:
        self._socket = None
        self.release()
        super().connection_lost(exc)

    def log_exception(self, *args: Any, **kw: Any) -> None:
        """aiohttp would log a malformed request with its text, which may hold a secret."""
        error = kw.get("exc_info") or sys.exception()
        if isinstance(error, HttpProcessingError | web.RequestPayloadError | ConnectionError):
            log.debug("web: a request from %s was malformed or cut off", self.host)
        else:
            super().log_exception(*args, **kw)


class Connections:
    def __init__(
        self, sock: socket.socket, server: web.Server, gate: Gate, tls: ssl.SSLContext | None
    ) -> None:
        self._server, self._gate, self._tls = server, gate, tls
        self._handshakes: set[asyncio.Task[None]] = set()
        self._closing: list[web.RequestHandler] = []
        self._acceptor = Acceptor(sock, self._called)

    def stop_accepting(self) -> None:
        self._acceptor.close()
        self._closing = self._server.connections
        for handshake in self._handshakes:
            handshake.cancel()

    def abort(self) -> None:
        """Closing is not enough for a client that has stopped reading."""
        for connection in self._closing:
            assert isinstance(connection, Connection)
            connection.abort()

    def _called(self, sock: socket.socket, address: Address) -> None:
        try:
            connection = Connection(self._server, self._gate, address.host)
        except Refused as refusal:
            with sock, contextlib.suppress(OSError):
                sock.send(b"" if self._tls else _turned_away(refusal))
                sock.recv(65536)  # closing on unread input would reset, and lose the words
            return
        keep_alive(sock)
        self._handshakes.add(task := asyncio.create_task(self._connect(sock, connection)))
        task.add_done_callback(self._handshakes.discard)

    async def _connect(self, sock: socket.socket, connection: Connection) -> None:
        patience = self._gate.hub.config.limits.login_timeout if self._tls else None
        try:
            await asyncio.get_running_loop().connect_accepted_socket(
                lambda: connection, sock, ssl=self._tls, ssl_handshake_timeout=patience
            )
        except (OSError, asyncio.CancelledError):
            sock.close()
            connection.release()


def _turned_away(refusal: Refused) -> bytes:
    body = f'{{"error": "{refusal}", "kind": "Refused"}}'
    return (
        "HTTP/1.1 503 Service Unavailable\r\nConnection: close\r\n"
        f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n\r\n{body}"
    ).encode()
