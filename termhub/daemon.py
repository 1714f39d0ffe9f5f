"""A running hub with all its servers: starting it, reloading it and stopping it."""

import asyncio
import contextlib
import gc
import logging
import os
import resource
import signal
import socket
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager

from termhub.api.registry import Call, operations
from termhub.config.schema import Config
from termhub.errors import TermhubError, UsageError
from termhub.files import claim
from termhub.hub.hub import Hub
from termhub.lines import Address
from termhub.recording.recorder import Recorder
from termhub.server.auth import Authenticator
from termhub.server.consoles import Consoles
from termhub.server.context import ServerContext
from termhub.server.control import owner, serve_control
from termhub.server.file_checks import check_files
from termhub.server.limits import ConnectionLimits
from termhub.server.listeners import Listeners
from termhub.server.systemd import Notifier
from termhub.spool.spool import Spool
from termhub.store.store import Store
from termhub.threads import start_loop_threads

log = logging.getLogger(__name__)


class Daemon:
    """`async with Daemon(config, load):` runs it; `load` reads the configuration afresh."""

    def __init__(self, config: Config, load: Callable[[], Config]) -> None:
        self._systemd = Notifier()  # first, before the hub copies the environment
        self.hub = Hub(config)
        self.spool = Spool(self.hub)
        self.hub.services += [Store(self.hub), self.spool, Recorder(self.hub)]
        self.auth, self.limits = Authenticator(self.hub), ConnectionLimits(self.hub)
        self._context = ServerContext(self.hub, self.auth, self.limits, self)
        self.listeners = Listeners(self._serve)
        self.consoles = Consoles(self._context)
        self.reload_successful = True
        self._load = load
        self._reloading = asyncio.Lock()
        self._undo = contextlib.AsyncExitStack()

    async def __aenter__(self) -> "Daemon":
        config = self.hub.config
        _allow_many_descriptors()
        await start_loop_threads()
        operations()  # imported now, so that a hub that is out of descriptors can still be managed
        async with contextlib.AsyncExitStack() as undo:
            undo.callback(os.close, claim(config.state_dir))
            await self._check_files(config)
            sockets = await asyncio.to_thread(self.listeners.bind, config)
            for _, sock in sockets.values():
                undo.callback(sock.close)
            undo.push_async_callback(self.listeners.close)
            undo.push_async_callback(self._stop_lines)
            await self.hub.start()
            async with self.listeners.replacing(config, sockets), self.consoles.replacing(config):
                pass
            await undo.enter_async_context(serve_control(Call(self.hub, owner("local"), self)))
            self._undo = undo.pop_all()
        return self

    async def __aexit__(self, *_exception: object) -> None:
        async with self._reloading:
            await self._undo.aclose()

    def addresses(self) -> dict[str, Address]:
        return self.listeners.addresses()

    async def reload(self) -> dict[str, list[str]]:
        """Whatever can be refused is refused before anything has changed."""
        async with self._reloading:
            if self.hub.stopping:
                raise TermhubError("the hub is stopping")
            self._systemd.reloading()
            accepted = False
            try:
                config = await asyncio.to_thread(self._load)
                if config.state_dir != self.hub.config.state_dir:
                    raise UsageError("state_dir cannot change while the hub runs: restart it")
                await self._check_files(config)
                sockets = await asyncio.to_thread(self.listeners.bind, config)
                async with (
                    self.listeners.replacing(config, sockets),
                    self.consoles.replacing(config),
                ):
                    changes = await self.hub.reconfigure(config)
                accepted = True
            except TermhubError as error:
                for problem in str(error).split("\n"):
                    log.error("not reloaded: %s", problem)
                raise
            finally:
                self.reload_successful = accepted
                self._systemd.ready("" if accepted else "the last reload was refused: see the log")
        summary = "; ".join(
            f"{verb} {', '.join(names)}" for verb, names in changes.items() if names
        )
        log.info("reloaded: %s", summary or "no session changed")
        return changes

    async def run(self, ready: Callable[[], None]) -> None:
        """Serve until SIGTERM or SIGINT; SIGHUP reloads."""
        loop, stop = asyncio.get_running_loop(), asyncio.Event()
        reloads: set[asyncio.Task[None]] = set()
        started = asyncio.Event()

        async def reload() -> None:
            await started.wait()
            with contextlib.suppress(TermhubError):
                await self.reload()

        def on_hangup() -> None:
            reloads.add(task := loop.create_task(reload()))
            task.add_done_callback(reloads.discard)

        loop.add_signal_handler(signal.SIGHUP, on_hangup)
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, stop.set)
        async with self:
            gc.freeze()  # start-up's objects are permanent, so the collector need not scan them
            started.set()
            ready()
            self._systemd.ready()
            self._systemd.start_watchdog()
            await stop.wait()
            started.clear()
            self._systemd.stopping()
            log.info("stopping")
        await asyncio.sleep(0.05)  # for the closing messages to reach the operators

    async def _stop_lines(self) -> None:
        """At the same time, since each may wait a second for a program that ignores SIGHUP."""
        await asyncio.gather(self.consoles.close(), self.hub.stop())

    async def _check_files(self, config: Config) -> None:
        for warning in await asyncio.to_thread(check_files, config):
            log.warning("%s", warning)

    def _serve(
        self, key: str, sock: socket.socket, config: Config
    ) -> AbstractAsyncContextManager[None]:
        """Each server is imported only if it is on: asyncssh alone takes half a second."""
        if key == "ssh":
            from termhub.server.ssh.server import serve_ssh

            return serve_ssh(sock, self._context, config)
        if key == "web" and config.web:
            from termhub.server.web.server import serve_web

            return serve_web(sock, self._context, config.web)
        if key == "metrics":
            from termhub.server.metrics import serve_metrics

            return serve_metrics(sock, self._context)
        from termhub.server.telnet import serve_port

        session, _, kind = key.removeprefix("sessions.").rpartition(".")
        return serve_port(sock, self._context, config, session or None, kind)


def _allow_many_descriptors() -> None:
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with contextlib.suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(hard, 65536) if hard > 0 else 65536, hard))
