"""The web server: its routes, and its life on a listening socket."""

import asyncio
import contextlib
import socket
from collections.abc import AsyncIterator
from functools import partial
from typing import TYPE_CHECKING

from aiohttp import web

from termhub.control_socket import MAX_MESSAGE
from termhub.server.acceptor import PortAcceptor, in_http
from termhub.server.tls import tls_context
from termhub.server.web import api, attachment, downloads, overview, static_files
from termhub.server.web import login as signing_in
from termhub.server.web.auth import DAEMON, SITE, close_unless_signed_in
from termhub.server.web.connections import Connection
from termhub.server.web.errors import answer_failures
from termhub.server.web.logins import Logins
from termhub.server.web.origin import Site

if TYPE_CHECKING:
    from termhub.daemon import Daemon

_CLOSE_GRACE = 0.25  # seconds that a request under way is given, when the server closes


@contextlib.asynccontextmanager
async def serve_web(sock: socket.socket, daemon: "Daemon") -> AsyncIterator[None]:
    config = daemon.hub.config.web
    assert config
    site = Site(config, sock.getsockname()[1])
    tls = await asyncio.to_thread(tls_context, config)
    files = await asyncio.to_thread(static_files.routes)
    await daemon.hub.service(Logins).load()

    app = web.Application(
        middlewares=[close_unless_signed_in, answer_failures, site.guard()],
        client_max_size=MAX_MESSAGE,
    )
    app[DAEMON], app[SITE] = daemon, site
    app.on_response_prepare.append(site.add_headers)
    modules = (api, downloads, signing_in, attachment, overview)
    app.add_routes(site.mounted([*files, *(r for module in modules for r in module.ROUTES)]))

    runner = web.AppRunner(app, handler_cancellation=True, shutdown_timeout=_CLOSE_GRACE)
    await runner.setup()
    assert runner.server
    protocol = partial(Connection, server := runner.server)
    acceptor = PortAcceptor.for_protocol(sock, daemon.gate, protocol, in_http, tls)
    try:
        yield
    finally:
        acceptor.close()
        connections = server.connections
        await runner.cleanup()
        for connection in connections:  # closing is not enough for one that has stopped reading
            assert isinstance(connection, Connection)
            connection.abort()
