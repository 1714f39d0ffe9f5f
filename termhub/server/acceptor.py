"""Accepts connections on a port, and refuses those that are over a limit."""

import asyncio
import contextlib
import socket
import ssl
from collections.abc import Awaitable, Callable

from termhub.errors import Refused
from termhub.lines import Address
from termhub.lines.sockets import Acceptor, keep_alive
from termhub.server.limits import ConnectionLimits, ConnectionSlot

# Given the connection, the client's host and a slot. If it succeeds, it must release the slot.
Connect = Callable[[socket.socket, str, ConnectionSlot], Awaitable[object]]


def text_refusal(refusal: Refused) -> bytes:
    """SSH too lets a server say anything before its version line (RFC 4253, 4.2)."""
    return f"termhub: {refusal}\r\n".encode()


def http_refusal(refusal: Refused) -> bytes:
    body = f'{{"error": "{refusal}", "kind": "Refused"}}'
    return (
        "HTTP/1.1 503 Service Unavailable\r\nConnection: close\r\n"
        f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n\r\n{body}"
    ).encode()


class PortAcceptor:
    """Closing it leaves the accepted connections open."""

    def __init__(
        self,
        sock: socket.socket,
        limits: ConnectionLimits,
        connect: Connect,
        refusal_reply: Callable[[Refused], bytes] = text_refusal,
    ) -> None:
        self._limits, self._connect, self._refusal_reply = limits, connect, refusal_reply
        self._connecting: set[asyncio.Task[None]] = set()
        self._acceptor = Acceptor(sock, self._accepted)

    @classmethod
    def for_protocol(
        cls,
        sock: socket.socket,
        limits: ConnectionLimits,
        protocol: Callable[[str, ConnectionSlot], asyncio.BaseProtocol],
        refusal_reply: Callable[[Refused], bytes] = text_refusal,
        tls: ssl.SSLContext | None = None,
    ) -> "PortAcceptor":
        """A client that expects TLS cannot be told why it is refused."""

        def connect(
            connection: socket.socket, host: str, slot: ConnectionSlot
        ) -> Awaitable[object]:
            return asyncio.get_running_loop().connect_accepted_socket(
                lambda: protocol(host, slot),
                connection,
                ssl=tls,
                ssl_handshake_timeout=slot.login_timeout if tls else None,
            )

        return cls(sock, limits, connect, (lambda _: b"") if tls else refusal_reply)

    def close(self) -> None:
        self._acceptor.close()

    def _accepted(self, connection: socket.socket, address: Address) -> None:
        try:
            slot = self._limits.acquire(address.host)
        except Refused as refusal:
            with connection, contextlib.suppress(OSError):
                connection.send(self._refusal_reply(refusal))
                connection.recv(65536)  # closing on unread input would reset, and lose the reply
            return
        keep_alive(connection)
        self._connecting.add(task := asyncio.create_task(self._set_up(connection, address, slot)))
        task.add_done_callback(self._connecting.discard)

    async def _set_up(
        self, connection: socket.socket, address: Address, slot: ConnectionSlot
    ) -> None:
        try:
            await self._connect(connection, address.host, slot)
        except OSError:
            connection.close()
            slot.release()
