"""One printer: its jobs go out one at a time, in order, each until it has got there."""

import asyncio
import contextlib
import logging
from collections import deque
from typing import TYPE_CHECKING

from termhub.config.schema import PrinterConfig
from termhub.errors import NotFound
from termhub.logs import escaped
from termhub.spool.job import TWO_WAY, Job, Unreadable
from termhub.spool.outlets import Undelivered, create_outlet
from termhub.spool.port import AuxPort

if TYPE_CHECKING:
    from termhub.spool.spool import Spool

log = logging.getLogger(__name__)

FIRST_DELAY = 0.25
MAX_DELAY = 10.0
LAST_CHANCE = 0.5  # at a stop, for the job that is going out, lest it be printed twice
PIECE = 32 << 10


class Destination:
    def __init__(self, spool: "Spool", config: PrinterConfig) -> None:
        self.config = config
        self.sessions: set[str] = set()
        self.queues: dict[str, deque[Job]] = {}  # by session; none is empty
        self.current: Job | None = None
        self.problem = ""  # why the last attempt failed
        self._spool = spool
        self._user = ""  # the session that printed last, which gets the device's replies
        self._kept_for = ""  # a session whose talk with the device has outlasted its job
        self._closing = False
        self._news = asyncio.Event()
        self._retry = asyncio.Event()
        self._attempt: asyncio.Task[None] | None = None
        self._outlet = create_outlet(config, self, spool.hub.environments)
        self._task = asyncio.create_task(self._run())

    def add(self, job: Job) -> None:
        self.queues.setdefault(job.session, deque()).append(job)
        self.nudge()

    def withdraw(self, job: Job) -> None:
        queue = self.queues.get(job.session, deque())
        for index, queued in enumerate(queue):
            if queued is job:
                del queue[index]
                break
        if not queue:
            self.queues.pop(job.session, None)
        if job is self.current:
            self._give_up()

    def release(self, session: str) -> deque[Job]:
        """The session prints elsewhere now. Returns its jobs."""
        self.sessions.discard(session)
        if self.current and self.current.session == session:
            self._give_up()
        self.nudge()
        return self.queues.pop(session, deque())

    def nudge(self) -> None:
        """A job has come or grown, or a talk is over."""
        self._news.set()

    def retry_now(self) -> None:
        self._retry.set()

    def speed_changed(self, port: AuxPort) -> None:
        """While a job is going out, the change waits for that session's next bytes."""
        if self.current is None:
            self._outlet.set_speed(port.speed(self.config.speed))

    async def close(self) -> None:
        self._closing = True
        self.sessions.clear()
        self.nudge()
        self.retry_now()
        await asyncio.wait([self._task], timeout=LAST_CHANCE)
        tasks = [task for task in (self._task, self._attempt) if task]
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
        await self._outlet.close()

    # The outlet's listener

    @property
    def choked(self) -> bool:
        return bool((port := self._listening_port()) and port.choked)

    def device_sent(self, data: bytes) -> None:
        if port := self._listening_port():
            port.session.printer_sent(data)

    def _listening_port(self) -> AuxPort | None:
        name = next(iter(self.sessions)) if len(self.sessions) == 1 else self._user
        return self._spool.ports.get(name) if name in self.sessions else None

    # Delivery

    def _give_up(self) -> None:
        self.current = None
        self.retry_now()
        if self._attempt:
            self._attempt.cancel()

    def _next(self) -> Job | None:
        heads = (queue[0] for queue in self.queues.values())
        eager = self._outlet.prints_as_it_comes
        ready = (job for job in heads if eager or not job.open or job.mode == TWO_WAY)
        return min(ready, key=lambda job: job.id, default=None)

    async def _run(self) -> None:
        delay = FIRST_DELAY
        while self._kept_for or not self._closing:
            self._news.clear()
            job = None if self._closing else self._next()
            if self._kept_for and not self._talk_goes_on(job):
                await self._end_talk()
            elif job is None:
                await self._news.wait()
            elif await self._try(job):
                delay = FIRST_DELAY
            else:
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(delay):
                        await self._retry.wait()
                self.current, delay = None, min(delay * 2, MAX_DELAY)

    async def _try(self, job: Job) -> bool:
        """False if the job is to be tried again."""
        self._retry.clear()
        self.current = job
        self._attempt = attempt = asyncio.create_task(self._deliver(job))
        await asyncio.wait([attempt])
        self._attempt = None
        failure = None if attempt.cancelled() else attempt.exception()
        if attempt.cancelled() or failure:
            self._kept_for = ""
            await self._outlet.abort()
        if self.current is not job:
            return True
        if failure and not isinstance(failure, NotFound | Unreadable):
            self._report(job, failure)
            return False
        self.current = None
        if failure:
            self._spool.forget(job, failure if isinstance(failure, Unreadable) else None)
        else:
            self._spool.set_state(job, "delivered")
            # On disk before the next begins, so that a crash repeats at most one job.
            await self._spool.writer.caught_up()
        return True

    async def _deliver(self, job: Job) -> None:
        outlet, folder, two_way = self._outlet, self._spool.folder, job.mode == TWO_WAY
        if not job.open:
            await asyncio.to_thread(folder.verify, job)
        self._user = job.session
        if not self._kept_for:
            await outlet.begin(job)
        self._kept_for, sent = "", 0
        while sent < job.size or job.open:
            if sent == job.size:
                self._news.clear()
                await self._news.wait()
                continue
            data = await asyncio.to_thread(folder.read, job, sent, PIECE)
            if two_way and not outlet.connected:  # it had its say and hung up: call again
                await outlet.end()
                await outlet.begin(job)
            port = self._spool.ports.get(job.session)
            outlet.set_speed(port.speed(self.config.speed) if port else self.config.speed)
            await outlet.write(data)
            sent += len(data)
        if two_way and outlet.connected and self._is_talking(job.session):
            self._kept_for = job.session
        else:
            await outlet.end()
        if self.problem:
            self.problem = ""
            log.info("%s: the printer is back", job.session)

    def _is_talking(self, session: str) -> bool:
        port = self._spool.ports.get(session)
        return bool(port and port.talking and session in self.sessions)

    def _talk_goes_on(self, job: Job | None) -> bool:
        if job is None:
            return self._is_talking(self._kept_for)
        return job.session == self._kept_for and job.mode == TWO_WAY

    async def _end_talk(self) -> None:
        self._kept_for = ""
        with contextlib.suppress(Undelivered):
            await self._outlet.end()
        await self._outlet.abort()

    def _report(self, job: Job, failure: BaseException) -> None:
        """Once for each outage."""
        first, self.problem = not self.problem, escaped(str(failure))
        if first:
            notice = f"print job {job.id} is waiting: {self.problem}"
            unexpected = None if isinstance(failure, Undelivered | OSError) else failure
            log.warning("%s: %s", job.session, notice, exc_info=unexpected)
            if port := self._spool.ports.get(job.session):
                port.session.tell(notice)
