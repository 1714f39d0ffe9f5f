"""Which printer each session's jobs go to."""

import asyncio
from typing import TYPE_CHECKING

from termhub.config.schema import PrinterConfig
from termhub.spool.destination import Destination
from termhub.spool.job import Job
from termhub.spool.port import AuxPort

if TYPE_CHECKING:
    from termhub.spool.spool import Spool


class Printers:
    def __init__(self, spool: "Spool") -> None:
        self._spool = spool
        self._destinations: dict[str, Destination] = {}  # by their configuration
        self._routes: dict[str, Destination] = {}
        self._stranded: dict[str, dict[int, Job]] = {}  # queued, in a session with no printer
        self._closing: set[asyncio.Task[None]] = set()

    def route(self, session: str, config: PrinterConfig | None) -> None:
        """Jobs that are waiting follow the session to its new printer."""
        old = self._routes.get(session)
        if (old.config if old else None) == config:
            return
        jobs = list(self._stranded.pop(session, {}).values())
        if old:
            del self._routes[session]
            jobs += old.release(session)
            if not old.sessions:
                del self._destinations[repr(old.config)]
                self._closing.add(task := asyncio.create_task(old.close()))
                task.add_done_callback(self._closing.discard)
        if config:
            key = repr(config)
            if key not in self._destinations:
                self._destinations[key] = Destination(self._spool, config)
            self._routes[session] = self._destinations[key]
            self._routes[session].sessions.add(session)
        for job in jobs:
            self.add(job)

    def leave(self, session: str) -> None:
        """A closed session keeps its printer until its last job has gone."""
        destination = self._routes.get(session)
        if destination and session not in destination.queues:
            self.route(session, None)
        self.nudge(session)

    def serves(self, session: str) -> bool:
        return session in self._routes

    def add(self, job: Job) -> None:
        if destination := self._routes.get(job.session):
            destination.add(job)
        else:
            self._stranded.setdefault(job.session, {})[job.id] = job

    def withdraw(self, job: Job) -> None:
        self._stranded.get(job.session, {}).pop(job.id, None)
        if destination := self._routes.get(job.session):
            destination.withdraw(job)

    def nudge(self, session: str) -> None:
        if destination := self._routes.get(session):
            destination.nudge()

    def retry_now(self, session: str) -> None:
        self._routes[session].retry_now()

    def speed_changed(self, port: AuxPort) -> None:
        if destination := self._routes.get(port.session.name):
            destination.speed_changed(port)

    def progress(self, job: Job) -> tuple[bool, str]:
        """Whether a job is going out now, and what keeps it waiting."""
        if job.state != "queued":
            return False, ""
        if (destination := self._routes.get(job.session)) is None:
            return False, "the session has no printer now"
        return destination.current is job and not destination.problem, destination.problem

    @property
    def at_work(self) -> bool:
        """Some printer that is not known to be off has jobs."""
        return any(each.queues and not each.problem for each in self._destinations.values())

    async def close(self) -> None:
        destinations = list(self._destinations.values())
        self._destinations.clear()
        self._routes.clear()
        await asyncio.gather(*self._closing, *(each.close() for each in destinations))
