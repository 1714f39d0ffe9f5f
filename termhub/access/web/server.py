"""The web server: its routes, and its life on a listening socket."""

import asyncio
import contextlib
import socket
from collections.abc import AsyncIterator
from functools import partial
from typing import TYPE_CHECKING

from aiohttp import web

from termhub.access.doorway import Doorway, in_http
from termhub.access.tls import tls_context
from termhub.access.web import api, downloads, overview, seat, signing_in, static_files
from termhub.access.web.callers import DAEMON, SITE, close_unless_signed_in
from termhub.access.web.connections import Connection
from termhub.access.web.failures import answer_failures
from termhub.access.web.logins import Logins
from termhub.access.web.site import Site
from termhub.hub.control_path import LONGEST_MESSAGE

if TYPE_CHECKING:
    from termhub.access.daemon import Daemon

_LAST_WORDS = 0.25  # seconds that a request under way is given, when the server closes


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
        client_max_size=LONGEST_MESSAGE,
    )
    app[DAEMON], app[SITE] = daemon, site
    app.on_response_prepare.append(site.add_headers)
    modules = (api, downloads, signing_in, seat, overview)
    app.add_routes(site.mounted([*files, *(r for module in modules for r in module.ROUTES)]))

    runner = web.AppRunner(app, handler_cancellation=True, shutdown_timeout=_LAST_WORDS)
    await runner.setup()
    assert runner.server
    protocol = partial(Connection, server := runner.server)
    doorway = Doorway.for_protocol(sock, daemon.gate, protocol, in_http, tls)
    try:
        yield
    finally:
        doorway.close()
        connections = server.connections
        await runner.cleanup()
        for connection in connections:  # closing is not enough for one that has stopped reading
            assert isinstance(connection, Connection)
            connection.abort()
