"""Taking telnet calls, in the clear or over TLS."""

import asyncio
import contextlib
import socket
from collections.abc import Callable
from ssl import SSLContext

from termhub.lines.address import Address
from termhub.lines.sockets import Acceptor, keep_alive
from termhub.lines.telnet.peer import TelnetPeer

HANDSHAKE_TIME = 10.0


class TelnetServer:
    def __init__(
        self,
        sock: socket.socket,
        on_connect: Callable[[TelnetPeer], None],
        ssl: SSLContext | None,
        admit: Callable[[str], str | None] | None,
        on_close: Callable[[str], None] | None,
    ) -> None:
        self._on_connect = on_connect
        self._ssl = ssl
        self._admit = admit
        self._on_close = on_close
        self._handshakes: set[asyncio.Task[None]] = set()
        self._acceptor = Acceptor(sock, self._called)

    def close(self) -> None:
        """Close the listening socket. Those who have already called stay connected."""
        self._acceptor.close()

    def _called(self, sock: socket.socket, caller: Address) -> None:
        if self._admit and (refusal := self._admit(caller.host)) is not None:
            with sock, contextlib.suppress(OSError):
                if not self._ssl:
                    sock.send(refusal.rstrip().encode() + b"\r\n")
                sock.recv(4096)  # closing on unread input would reset, and lose the refusal
            return
        keep_alive(sock)
        task = asyncio.create_task(self._shake_hands(sock, caller.host))
        self._handshakes.add(task)
        task.add_done_callback(self._handshakes.discard)

    async def _shake_hands(self, sock: socket.socket, host: str) -> None:
        counted = True

        def closed() -> None:
            nonlocal counted
            if counted and self._on_close:
                counted = False
                self._on_close(host)

        try:
            await asyncio.get_running_loop().connect_accepted_socket(
                lambda: TelnetPeer(host, self._on_connect, closed),
                sock,
                ssl=self._ssl,
                ssl_handshake_timeout=HANDSHAKE_TIME if self._ssl else None,
            )
        except OSError:
            sock.close()
            closed()


async def serve_telnet(
    sock: socket.socket,
    on_connect: Callable[[TelnetPeer], None],
    *,
    ssl: SSLContext | None = None,
    admit: Callable[[str], str | None] | None = None,
    on_close: Callable[[str], None] | None = None,
) -> TelnetServer:
    """Serve on a bound socket, which becomes the server's.

    `admit(host)` comes first, before TLS and negotiation, and refuses by returning the words to say
    (which a TLS caller cannot be told). `on_connect(peer)` comes when negotiation has settled, or
    after half a second. `on_close(host)` comes exactly once for each caller that was admitted.
    """
    return TelnetServer(sock, on_connect, ssl, admit, on_close)
