"""Keeps each session's memory, and the sessions made with `termhub new`, across restarts."""

import functools
import logging

from termhub.errors import ConfigError
from termhub.service import HubState, Service
from termhub.session.base import Session
from termhub.store import added
from termhub.store.envelope import Unusable
from termhub.store.folder import Folder
from termhub.store.memory import recall, remember
from termhub.store.saver import Saver

log = logging.getLogger(__name__)

STATE, ADDED = ".state", ".added"
RESTARTED = "the program was started again"


class Store(Service):
    def __init__(self, hub: HubState) -> None:
        self._hub = hub
        self._folder = Folder(hub.config.state_dir)
        self._saver = Saver(self._folder)
        self._added: dict[str, int] = {}  # those that have a file, and their numbers
        # While the hub's differs, sessions are closing for a reload and not for `termhub close`.
        self._config = hub.config

    async def start(self) -> None:
        try:
            files = await self._saver.in_thread(self._folder.files)
        except OSError as error:
            log.error("cannot read stored state in %s: %s", self._folder.path, error.strerror)
            return
        names = [file.removesuffix(ADDED) for file in files if file.endswith(ADDED)]
        found = {name: entry for name in names if (entry := await self._read_added(name))}
        for name, entry in sorted(found.items(), key=lambda item: item[1].number):
            try:
                self._hub.added[name] = added.configure(name, entry.keys, self._hub.config.base)
                self._added[name] = entry.number
            except ConfigError as error:
                problems = "; ".join(error.problems)
                log.error("%s is kept for the next start, but not opened: %s", name, problems)

    async def opening(self, session: Session) -> None:
        name, file = session.name, session.name + STATE
        if name in self._hub.added and name not in self._added:
            await self._add(session)
            notices = []
        else:
            notices = await self._restore(session)
        session.notice = "; ".join(filter(None, notices))
        source = functools.partial(remember, session)

        def changed() -> None:
            if not session.closed:
                self._saver.changed(file, source)

        session.watchers.append(changed)

    async def reconfigured(self) -> None:
        self._config = self._hub.config
        for name in self._added.keys() - self._hub.added.keys():
            del self._added[name]
            await self._set_aside(name, ADDED, "gave way to the configuration")

    async def closed(self, session: Session, for_good: bool) -> None:
        name, file = session.name, session.name + STATE
        source = functools.partial(remember, session)
        if self._hub.stopping:
            self._saver.changed(file, source)
        elif for_good and name in self._added and self._hub.config is self._config:
            del self._added[name]
            await self._saver.delete(name + ADDED)
            await self._saver.delete(file)
        else:
            await self._saver.save(file, source)
            if for_good:
                await self._set_aside(name, STATE, "is of a session that was closed", logging.INFO)

    async def stop(self) -> None:
        await self._saver.close()

    async def _read_added(self, name: str) -> added.Added | None:
        try:
            contents = await self._saver.read(name + ADDED)
            return None if contents is None else added.decode(contents)
        except Unusable as error:
            await self._set_aside(name, ADDED, str(error))
            return None

    async def _add(self, session: Session) -> None:
        """It starts blank, and is on the disk before `termhub new` returns."""
        name = session.name
        for kind in (ADDED, STATE):
            await self._set_aside(name, kind, "is of an earlier session of that name")
        self._saver.unchanged(name + STATE, remember(session))
        self._added[name] = number = max(self._added.values(), default=0) + 1
        await self._saver.save(
            name + ADDED, functools.partial(added.encode, number, session.config)
        )

    async def _restore(self, session: Session) -> list[str]:
        """Returns what operators should be told."""
        name, file = session.name, session.name + STATE
        try:
            contents = await self._saver.read(file)
            whole = contents is None or recall(session, contents)
        except Unusable as error:
            notice = await self._set_aside(name, STATE, str(error))
            self._saver.unchanged(file, remember(session))
            return [notice]
        notices = [RESTARTED] if contents is not None and session.config.command else []
        if contents is None:
            self._saver.unchanged(file, remember(session))
        elif not whole:
            await self._set_aside(name, STATE, "is for other switches", logging.INFO)
            await self._saver.save(file, functools.partial(remember, session))
            notices.append("the switches have changed, so the terminal was switched off and on")
        return notices

    async def _set_aside(self, name: str, kind: str, why: str, level: int = logging.WARNING) -> str:
        """Returns a notice for operators, who are not told of paths."""
        file = name + kind
        path = self._folder.path / file
        try:
            if place := await self._saver.set_aside(file):
                log.log(level, "%s %s, and was set aside as %s", path, why, place)
        except OSError as error:
            log.error("%s %s, and cannot be set aside: %s", path, why, error.strerror)
            return f"the stored state {why}, and this session is not being stored"
        return f"the stored state {why}, and was set aside"
