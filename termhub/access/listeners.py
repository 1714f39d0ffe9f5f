"""The hub's listening ports, kept in step with the configuration.

Sockets are bound before anything else changes, so a port that cannot be had changes nothing. A
server runs on a copy of its socket, so it can be replaced without the port ever being closed.
"""

import asyncio
import contextlib
import errno
import logging
import os
import socket
from collections.abc import Callable, Hashable
from contextlib import AbstractAsyncContextManager, AsyncExitStack

from termhub.access.systemd import activated_sockets
from termhub.errors import TermhubError
from termhub.hub.config.schema import Config
from termhub.lines import Address

log = logging.getLogger(__name__)

Serve = Callable[[str, socket.socket], AbstractAsyncContextManager[None]]

# What the kernel may hold unsent for one client, so that a slow one is seen to be slow.
_UNSENT = 16384


class Listeners:
    def __init__(self, serve: Serve) -> None:
        """`serve` runs the server for a place in the configuration, such as "ssh"."""
        self._serve = serve
        self._activated = activated_sockets()
        self._bound: dict[str, tuple[Address, socket.socket]] = {}
        self._running: dict[str, tuple[Hashable, AsyncExitStack]] = {}

    def addresses(self) -> dict[str, Address]:
        """As bound, so with the real port in place of 0."""
        return {place: Address(*sock.getsockname()[:2]) for place, (_, sock) in self._bound.items()}

    def bind(self, config: Config) -> dict[str, tuple[Address, socket.socket]]:
        """Get every socket that `config` needs, for apply(). It blocks on host names."""
        sockets: dict[str, tuple[Address, socket.socket]] = {}
        with contextlib.ExitStack() as undo:
            for place, address in config.listeners().items():
                sock = self._existing(place, address)
                sockets[place] = (
                    address,
                    undo.enter_context(sock.dup() if sock else _bind(place, address)),
                )
            undo.pop_all()
        return sockets

    async def apply(
        self, config: Config, sockets: dict[str, tuple[Address, socket.socket]]
    ) -> None:
        stamps = await asyncio.to_thread(
            lambda: {place: _stamp(config, place) for place in sockets}
        )
        for place, (stamp, server) in list(self._running.items()):
            if stamps.get(place) != stamp:
                del self._running[place]
                await server.aclose()
        for _, sock in self._bound.values():
            sock.close()
        self._bound = sockets
        for place, (_, sock) in sockets.items():
            if place not in self._running:
                server = AsyncExitStack()
                await server.enter_async_context(self._serve(place, sock.dup()))
                self._running[place] = stamps[place], server
                log.info("%s: listening on %s", place, Address(*sock.getsockname()[:2]))

    async def close(self) -> None:
        running, self._running = self._running, {}
        await asyncio.gather(*(server.aclose() for _, server in running.values()))
        for _, sock in self._bound.values():
            sock.close()
        self._bound = {}

    def _existing(self, place: str, address: Address) -> socket.socket | None:
        """One from systemd, by its name or its port, or one that is bound already."""
        inherited = [(n, s) for n, s in self._activated if s.family != socket.AF_UNIX]
        named = [sock for name, sock in inherited if name == place]
        on_port = [sock for _, sock in inherited if sock.getsockname()[1] == address.port]
        bound = [
            sock
            for other, (taken, sock) in self._bound.items()
            if taken == address and (address.port or other == place)
        ]
        found = next(iter(named + on_port + bound), None)
        if found:
            _tune(found)
        return found


def _stamp(config: Config, place: str) -> Hashable:
    """What a server is made from, its certificate's age included."""
    table = getattr(config, place, None)
    files = (getattr(table, key, None) for key in ("tls_certificate", "tls_key", "host_key"))
    ages = [path.stat().st_mtime_ns for path in files if path and path.exists()]
    return (table, config.listeners()[place], *ages)


def _bind(place: str, address: Address) -> socket.socket:
    try:
        family, _, _, _, target = socket.getaddrinfo(
            address.host, address.port, type=socket.SOCK_STREAM
        )[0]
        both = address.host == "::"
        sock = socket.create_server(
            target[:2], family=family, backlog=socket.SOMAXCONN, dualstack_ipv6=both
        )
    except socket.gaierror as error:
        raise TermhubError(f"{place}: cannot listen on {address}: {error.strerror}") from None
    except OSError as error:
        reasons = {
            errno.EADDRINUSE: "the port is in use",
            errno.EACCES: "a port below 1024 needs root, or socket activation",
            errno.EADDRNOTAVAIL: "this machine has no such address",
        }
        number = error.errno or 0
        reason = reasons.get(number, os.strerror(number))
        raise TermhubError(f"{place}: cannot listen on {address}: {reason}") from None
    _tune(sock)
    return sock


def _tune(sock: socket.socket) -> None:
    """Connections inherit these."""
    sock.setblocking(False)
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, _UNSENT)
