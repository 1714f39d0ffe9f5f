"""Taking calls on a port: each is counted by the gate, and then connected or turned away."""

import asyncio
import contextlib
import socket
import ssl
from collections.abc import Awaitable, Callable

from termhub.errors import Refused
from termhub.lines import Address, keep_alive
from termhub.lines.sockets import Acceptor
from termhub.server.auth import ConnectionSlot, Gate

# Given the connection, the caller's host and a ticket, which is its to release once it succeeds.
Connect = Callable[[socket.socket, str, ConnectionSlot], Awaitable[object]]


def in_plain_words(refusal: Refused) -> bytes:
    """SSH too lets a server say anything before its version line (RFC 4253, 4.2)."""
    return f"termhub: {refusal}\r\n".encode()


def in_http(refusal: Refused) -> bytes:
    body = f'{{"error": "{refusal}", "kind": "Refused"}}'
    return (
        "HTTP/1.1 503 Service Unavailable\r\nConnection: close\r\n"
        f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n\r\n{body}"
    ).encode()


class PortAcceptor:
    """Closing it leaves those who have already called connected."""

    def __init__(
        self,
        sock: socket.socket,
        gate: Gate,
        connect: Connect,
        turn_away: Callable[[Refused], bytes] = in_plain_words,
    ) -> None:
        self._gate, self._connect, self._turn_away = gate, connect, turn_away
        self._connecting: set[asyncio.Task[None]] = set()
        self._acceptor = Acceptor(sock, self._called)

    @classmethod
    def for_protocol(
        cls,
        sock: socket.socket,
        gate: Gate,
        protocol: Callable[[str, ConnectionSlot], asyncio.BaseProtocol],
        turn_away: Callable[[Refused], bytes] = in_plain_words,
        tls: ssl.SSLContext | None = None,
    ) -> "PortAcceptor":
        """A caller who expects TLS cannot be told why it is refused."""

        def connect(
            connection: socket.socket, host: str, slot: ConnectionSlot
        ) -> Awaitable[object]:
            return asyncio.get_running_loop().connect_accepted_socket(
                lambda: protocol(host, slot),
                connection,
                ssl=tls,
                ssl_handshake_timeout=gate.hub.config.limits.login_timeout if tls else None,
            )

        return cls(sock, gate, connect, (lambda _: b"") if tls else turn_away)

    def close(self) -> None:
        self._acceptor.close()

    def _called(self, connection: socket.socket, address: Address) -> None:
        try:
            slot = self._gate.admit(address.host)
        except Refused as refusal:
            with connection, contextlib.suppress(OSError):
                connection.send(self._turn_away(refusal))
                connection.recv(65536)  # closing on unread input would reset, and lose the words
            return
        keep_alive(connection)
        self._connecting.add(task := asyncio.create_task(self._let_in(connection, address, slot)))
        task.add_done_callback(self._connecting.discard)

    async def _let_in(
        self, connection: socket.socket, address: Address, slot: ConnectionSlot
    ) -> None:
        try:
            await self._connect(connection, address.host, slot)
        except OSError:
            connection.close()
            slot.release()
