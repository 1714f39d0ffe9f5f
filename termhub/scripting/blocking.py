"""The client for programs that do not use asyncio: the same calls, run on a loop in a thread."""

import asyncio
import contextlib
import functools
import os
import threading
from collections.abc import Callable, Coroutine, Generator, Iterator
from contextlib import AbstractAsyncContextManager
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

from termhub.scripting.client import AsyncClient, AsyncSession, connect_async
from termhub.scripting.files import Download, Progress, Source, upload

P = ParamSpec("P")
R = TypeVar("R")


@functools.cache
def _loop(_process: int) -> asyncio.AbstractEventLoop:
    """One for each process, since a thread does not survive a fork."""
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="termhub", daemon=True).start()
    return loop


def run(coroutine: Coroutine[Any, Any, R]) -> R:
    future = asyncio.run_coroutine_threadsafe(coroutine, _loop(os.getpid()))
    try:
        return future.result()
    finally:
        future.cancel()  # on KeyboardInterrupt


@contextlib.contextmanager
def entered(manager: AbstractAsyncContextManager[R]) -> Iterator[R]:
    value = run(manager.__aenter__())
    try:
        yield value
    finally:
        run(manager.__aexit__(None, None, None))


def _blocking(
    method: Callable[Concatenate[Any, P], Coroutine[Any, Any, R]],
) -> Callable[Concatenate[Any, P], R]:
    @functools.wraps(method)
    def call(self: Any, /, *arguments: P.args, **keywords: P.kwargs) -> R:
        return run(method(self._inner, *arguments, **keywords))

    return call


class Session:
    def __init__(self, inner: AsyncSession) -> None:
        self._inner = inner
        self.name = inner.name
        self.client = Client(inner.client)

    screen = _blocking(AsyncSession.screen)
    fields = _blocking(AsyncSession.fields)
    scrollback = _blocking(AsyncSession.scrollback)
    type = _blocking(AsyncSession.type)
    press = _blocking(AsyncSession.press)
    fill = _blocking(AsyncSession.fill)
    wait = _blocking(AsyncSession.wait)
    line = _blocking(AsyncSession.line)
    set = _blocking(AsyncSession.set)
    listing = _blocking(AsyncSession.listing)
    send_break = _blocking(AsyncSession.send_break)
    reset = _blocking(AsyncSession.reset)
    close = _blocking(AsyncSession.close)

    def paste(self, text: str, progress: Callable[[int, int], None] | None = None) -> None:
        """Type text with one RETURN for each line ending; `progress` gets (typed, total)."""
        # Called from the loop's thread, `progress` could make no call of its own.
        with contextlib.closing(self.client.stream("paste", session=self.name, text=text)) as each:
            for report in each:
                if progress:
                    progress(report["typed"], report["total"])

    def send_file(
        self,
        file: Source,
        protocol: str = "text",
        *,
        line_end: str | None = None,
        timeout: float | None = None,
        progress: Progress | None = None,
    ) -> None:
        """As `AsyncSession.send_file`."""
        arguments = {"protocol": protocol, "line_end": line_end, "timeout": timeout}
        reports = self.client.stream("send-file", session=self.name, **arguments, **upload(file))
        with contextlib.closing(reports):
            for report in reports:
                if progress:
                    progress(report["done"], report["total"])

    def receive_file(
        self,
        path: str | os.PathLike[str],
        protocol: str,
        *,
        overwrite: bool = False,
        timeout: float | None = None,
        progress: Progress | None = None,
    ) -> list[Path]:
        """As `AsyncSession.receive_file`."""
        download = Download(path, protocol, overwrite, progress)
        results = self.client.stream(
            "receive-file", session=self.name, protocol=protocol, timeout=timeout
        )
        with contextlib.closing(results):
            for result in results:
                download.take(result)
        return download.save()


class Client:
    def __init__(self, inner: AsyncClient) -> None:
        self._inner = inner

    def session(self, name: str) -> Session:
        return Session(self._inner.session(name))

    def new(self, name: str, model: str, **settings: Any) -> Session:
        """Open a session. The keywords are the keys that it would have in the configuration."""
        return Session(run(self._inner.new(name, model, **settings)))

    def stream(self, op: str, /, **arguments: Any) -> Generator[Any, None, None]:
        """An operation's results as they come."""
        results, end = self._inner.stream(op, **arguments), object()

        async def following() -> Any:
            return await anext(results, end)

        async def close() -> None:
            if not results.ag_running:  # type: ignore[attr-defined]
                await results.aclose()

        try:
            while (result := run(following())) is not end:
                yield result
        finally:
            run(close())

    list = _blocking(AsyncClient.list)
    reload = _blocking(AsyncClient.reload)
    restart = _blocking(AsyncClient.restart)
    call = _blocking(AsyncClient.call)


def connect(config: str | os.PathLike[str] | None = None) -> Client:
    """A client for the hub with this configuration, TERMHUB_CONFIG's, or the demonstration hub."""
    return Client(connect_async(config))


@contextlib.contextmanager
def open_session(model: str, /, **settings: Any) -> Iterator[Session]:
    """`with open_session("adm42", command=["./host"]) as session:`, with no daemon.

    The keywords are the keys that a session has in the configuration.
    """
    from termhub.scripting.standalone import open_session_async

    with entered(open_session_async(model, **settings)) as session:
        yield Session(session)
