"""The spool as a service of the hub: the list of jobs, the quota and retention."""

import asyncio
import contextlib
import logging
import time
from collections import OrderedDict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from termhub.config.schema import SpoolConfig
from termhub.errors import TermhubError
from termhub.service import HubState, Service
from termhub.session.base import Session
from termhub.session.terminal import TerminalSession
from termhub.spool.folder import FOLDER, Folder
from termhub.spool.job import Job, State, Unreadable
from termhub.spool.port import AuxPort
from termhub.spool.printers import Printers
from termhub.spool.writer import Writer

log = logging.getLogger(__name__)

DAY = 86400
MAX_SWEEP = 3600.0  # seconds between looks for jobs that have been kept long enough
SYNC_TIME = 0.6  # that a stop waits for fsync
STRIDE = 500  # jobs that are gone through before others get a turn
QUOTA_REACHED = "the spool has reached its quota"


class Spool(Service):
    def __init__(self, hub: HubState, folder: Path | None = None) -> None:
        self.hub = hub
        self.folder = Folder((folder or hub.config.state_dir / FOLDER).absolute())
        self.jobs: dict[int, Job] = {}  # those on disk, oldest first
        self.ports: dict[str, AuxPort] = {}
        self.writer = Writer(self.folder, self)
        self.printers = Printers(self)
        self.trouble = ""  # why every terminal finds its printer busy
        self.used = 0  # of the quota
        self.rendering = asyncio.Semaphore(2)
        self._spent: OrderedDict[int, Job] = OrderedDict()  # delivered or cancelled
        self._sweeping: asyncio.Task[None] | None = None

    @property
    def settings(self) -> SpoolConfig:
        return self.hub.config.spool

    # As a service

    async def start(self) -> None:
        try:
            jobs = await asyncio.to_thread(self.folder.recover)
        except OSError as error:
            log.error("the spool %s cannot be read: %s", self.folder.path, error.strerror)
            jobs = []
        for job in jobs:
            self.stored(job, 0)

    async def opening(self, session: Session) -> None:
        if isinstance(session, TerminalSession):
            session.printer = self.ports[session.name] = AuxPort(self, session)
            session.terminal.printer_busy = bool(self.trouble)
            self.printers.route(session.name, session.config.printer)
            session.terminal.printer_changed()  # a stored one may still be waiting for its printer

    async def reconfigured(self) -> None:
        for name, port in self.ports.items():
            self.printers.route(name, port.session.config.printer)
        if self._sweeping:
            self._sweeping.cancel()
        self._sweeping = asyncio.create_task(self._sweep())
        self.review()

    async def closed(self, session: Session, for_good: bool) -> None:
        if port := self.ports.pop(session.name, None):
            port.end_job()
            if for_good:
                await self.writer.caught_up()
                self.printers.leave(session.name)

    async def stop(self) -> None:
        if self._sweeping:
            self._sweeping.cancel()
        await self.printers.close()
        await self.writer.close(SYNC_TIME)

    async def finish(self, patience: float) -> None:
        """Before a hub that will not be started again stops: let it print and deliver the rest."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(patience):
                for port in tuple(self.ports.values()):
                    await port.finish()
                await self.writer.caught_up()
                while self.printers.at_work:
                    await asyncio.sleep(0.01)

    # The writer's ledger

    def stored(self, job: Job, former_cost: int) -> None:
        self.used += job.cost - (former_cost if job.id in self.jobs else 0)
        if job.id not in self.jobs:
            self.jobs[job.id] = job
            if job.state == "queued":
                self.printers.add(job)
        self._note_if_spent(job)
        self.printers.nudge(job.session)

    def forget(self, job: Job, fault: Unreadable | None = None) -> None:
        """Remove a job, or with a fault set it aside."""
        if self.jobs.pop(job.id, None):
            self._spent.pop(job.id, None)
            self.used -= job.cost
            self._dequeue(job)
            self.writer.remove(job, fault)

    def review(self) -> None:
        """At the quota, jobs that no printer needs again make room; or else printers are busy."""
        quota = self.settings.quota
        while self._spent and self.used >= quota:
            self.forget(next(iter(self._spent.values())))
        trouble = self.writer.failure or (QUOTA_REACHED if self.used >= quota else "")
        if trouble != self.trouble:
            if trouble == QUOTA_REACHED:
                log.warning("printers are busy: %s (spool.quota); see `termhub spool`", trouble)
            self.trouble = trouble
            for port in tuple(self.ports.values()):
                port.trouble_changed()

    # What users and printers do to jobs

    def describe(self, job: Job) -> dict[str, Any]:
        return job.describe(*self.printers.progress(job))

    def set_state(self, job: Job, state: State) -> None:
        self._dequeue(job)
        job.state, job.changed = state, time.time()
        self.writer.amend(job)
        self._note_if_spent(job)
        if state == "queued":
            self.printers.add(job)

    async def retry(self, job: Job) -> None:
        if not self.printers.serves(job.session):
            raise TermhubError(f"the session {job.session} has no printer to send job {job.id} to")
        if job.state != "queued":
            self.set_state(job, "queued")
        self.printers.retry_now(job.session)
        await self.writer.caught_up()

    async def cancel(self, jobs: Iterable[Job]) -> int:
        """Those that are still to be delivered. Their bytes are kept."""
        count = 0
        for index, job in enumerate(jobs, 1):
            if job.state == "queued" and job.id in self.jobs:
                self.set_state(job, "cancelled")
                count += 1
            if index % STRIDE == 0:
                await asyncio.sleep(0)
        await self.writer.caught_up()
        return count

    async def purge(self, jobs: Iterable[Job], days: float = 0) -> int:
        """Those that have been finished for so many days."""
        count, latest = 0, time.time() - days * DAY
        for index, job in enumerate(jobs, 1):
            if job.finished and (not days or job.changed <= latest) and job.id in self.jobs:
                self.forget(job)
                count += 1
            if index % STRIDE == 0:
                await asyncio.sleep(0)
        if count:
            await self.writer.caught_up()
        return count

    def _dequeue(self, job: Job) -> None:
        if job.state == "queued":
            self.printers.withdraw(job)
            if job.session not in self.ports:
                self.printers.leave(job.session)

    def _note_if_spent(self, job: Job) -> None:
        if job.finished and job.state != "stored":
            self._spent[job.id] = job
        else:
            self._spent.pop(job.id, None)

    async def _sweep(self) -> None:
        while days := self.settings.keep_days:
            await self.purge(list(self.jobs.values()), days)
            await asyncio.sleep(min(MAX_SWEEP, max(1, days * DAY / 4)))
