"""HTTP connections, which count towards the limits like those of any other server."""

import asyncio
import logging
import sys
from collections.abc import Coroutine
from typing import Any, TypeVar

from aiohttp import web
from aiohttp.http import HttpProcessingError

from termhub.server.limits import ConnectionSlot

log = logging.getLogger(__name__)

T = TypeVar("T")

_IDLE_TIMEOUT = 75.0  # seconds between requests, once one of them had a credential
# A browser sends the cookies of every program on the host, whatever its port, in one header.
_MAX_HEADER_SIZE = 64 << 10
_MAX_HEADERS = 64


class Connection(web.RequestHandler):
    def __init__(self, server: web.Server, host: str, slot: ConnectionSlot) -> None:
        super().__init__(
            server,
            loop=asyncio.get_running_loop(),
            keepalive_timeout=_IDLE_TIMEOUT,
            access_log=None,  # type: ignore[arg-type]
            max_field_size=_MAX_HEADER_SIZE,
            max_headers=_MAX_HEADERS,
            auto_decompress=False,
        )
        self.host = host
        self.logged_in = False
        self.token_user: str | None = None
        self._slot = slot
        self._slot.on_login_timeout(self.abort)
        self._socket: asyncio.Transport | None = None
        self._work: asyncio.Task[Any] | None = None

    def log_in(self) -> None:
        self.logged_in = True
        self._slot.logged_in()

    async def shield(self, work: Coroutine[Any, Any, T]) -> T:
        """A hang-up does not stop this work, nor free the connection's slot before it is done."""
        self._work = task = asyncio.create_task(work)
        return await asyncio.shield(task)

    def abort(self) -> None:
        if self._socket:
            self._socket.abort()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self._socket = self.transport

    def connection_lost(self, exc: BaseException | None) -> None:
        self._socket = None
        if self._work and not self._work.done():
            self._work.add_done_callback(lambda _: self._slot.release())
        else:
            self._slot.release()
        super().connection_lost(exc)

    def log_exception(self, *args: Any, **kw: Any) -> None:
        """aiohttp would log a malformed request with its text, which may hold a secret."""
        error = kw.get("exc_info") or sys.exception()
        if isinstance(error, HttpProcessingError | web.RequestPayloadError | ConnectionError):
            log.debug("web: a request from %s was malformed or cut off", self.host)
        else:
            super().log_exception(*args, **kw)
