"""Delivery: a queue for each printer, and which of them each session prints on."""

import asyncio
import contextlib
import logging
from collections import deque
from typing import Protocol

from termhub.config.schema import PrinterConfig
from termhub.errors import NotFound
from termhub.handover import Handover
from termhub.logs import escaped
from termhub.service import BackgroundTask, HubState
from termhub.spool.backends import DeliveryError, create_backend, line_name
from termhub.spool.jobs import TWO_WAY, JobState, PrintJob, SpoolFolder, UnreadableJob
from termhub.spool.port import AuxPort
from termhub.spool.writer import SpoolWriter

log = logging.getLogger(__name__)

FIRST_RETRY_DELAY = 0.25
MAX_RETRY_DELAY = 10.0
CLOSE_GRACE = 0.5  # at a stop, for the job that is going out, or it may be printed twice
PIECE = 32 << 10


class QueueOwner(Protocol):
    hub: HubState
    folder: SpoolFolder
    writer: SpoolWriter
    ports: dict[str, AuxPort]
    paused: bool

    def set_state(self, job: PrintJob, state: JobState) -> None: ...

    def forget(self, job: PrintJob, fault: UnreadableJob | None = None) -> None: ...


class PrinterQueue:
    """One printer: its jobs go out one at a time, in order, each until it has got there."""

    def __init__(self, spool: QueueOwner, config: PrinterConfig) -> None:
        self.config = config
        self.sessions: set[str] = set()
        self.jobs: dict[str, deque[PrintJob]] = {}  # by session; none is empty
        self.current: PrintJob | None = None
        self.problem = ""  # why the last attempt failed
        self._spool = spool
        self._last_session = ""  # the session that printed last, which gets the device's replies
        self._two_way_session = ""  # a session whose two-way print has outlasted its job
        self._retry_delay = FIRST_RETRY_DELAY
        self._changed = asyncio.Event()
        self._attempt: asyncio.Task[None] | None = None
        self._task = BackgroundTask(
            "printer queue",
            self._print_next,
            lambda: [port.session for port in self._ports()],
        )
        self._sent = 0  # of the current job
        self._resumed: dict[int, int] = {}  # the same, for the job that a restart came in
        self._backend = create_backend(config, self, spool.hub.environments)
        line, handover = self._backend.line, spool.hub.handover
        if line and (state := handover.resume_line(line_name(config), line, config)):
            self._resumed = dict(state.details.get("printing", ()))
        self._backend.start()

    def add(self, job: PrintJob) -> None:
        self.jobs.setdefault(job.session, deque()).append(job)
        self.wake()

    def withdraw(self, job: PrintJob) -> None:
        waiting = self.jobs.get(job.session, deque())
        for index, queued in enumerate(waiting):
            if queued is job:
                del waiting[index]
                break
        if not waiting:
            self.jobs.pop(job.session, None)
        if job is self.current:
            self._cancel_current()

    def release(self, session: str) -> deque[PrintJob]:
        """The session prints elsewhere. Returns its jobs."""
        self.sessions.discard(session)
        if self.current and self.current.session == session:
            self._cancel_current()
        self.wake()
        return self.jobs.pop(session, deque())

    def wake(self) -> None:
        """A job has come or grown, or a two-way print is over."""
        self._changed.set()
        self._task.start()

    def retry_now(self) -> None:
        self._task.hurry()

    def speed_changed(self, port: AuxPort) -> None:
        """While a job is going out, the change waits for that session's next bytes."""
        if self.current is None:
            self._backend.set_speed(port.speed(self.config.speed))

    async def close(self) -> None:
        self.sessions.clear()
        self.wake()
        await self._task.stop(CLOSE_GRACE)
        if attempt := self._attempt:
            attempt.cancel()
            await asyncio.wait([attempt])
        try:
            await self._backend.close()
        except Exception:
            log.exception("a printer could not be closed")

    # A restart

    def obstacle(self) -> str:
        """A job that is going out, and can only be waited for. If it is open, it ends here."""
        if (line := self._backend.line) and line.save():
            return ""
        if not (job := self.current if self._attempt else None):
            name = self._two_way_session
            return f"{name}: a two-way print is under way" if name else ""
        if job.open and (port := self._spool.ports.get(job.session)):
            port.end_job()
        return f"{job.session}: print job {job.id} is going out; wait, or cancel it"

    def save(self, handover: Handover) -> None:
        backend = self._backend
        state = backend.line and handover.save_line(
            line_name(self.config), backend.line, self.config
        )
        if state and state.status.up and backend.connected:
            printing = {self.current.id: self._sent} if self.current and self._attempt else {}
            state.details["printing"] = list((self._resumed | printing).items())
            state.queued += backend.unwritten

    def release_line(self) -> None:
        if self._backend.line:
            self._backend.line.release()
            self._cancel_current()

    # The backend's listener

    @property
    def host_backlogged(self) -> bool:
        return bool((port := self._listening_port()) and port.host_backlogged)

    def device_sent(self, data: bytes) -> None:
        if port := self._listening_port():
            port.session.printer_sent(data)

    def _listening_port(self) -> AuxPort | None:
        name = next(iter(self.sessions)) if len(self.sessions) == 1 else self._last_session
        last = self._spool.ports.get(name) if name in self.sessions else None
        if self.current or (last and last.two_way):
            return last
        return next((port for port in self._ports() if port.two_way), last)

    def _ports(self) -> list[AuxPort]:
        return [port for name in self.sessions if (port := self._spool.ports.get(name))]

    # Delivery

    def _cancel_current(self) -> None:
        self.current = None
        self.retry_now()
        if self._attempt:
            self._attempt.cancel()

    def _next(self) -> PrintJob | None:
        heads = (waiting[0] for waiting in self.jobs.values())
        streams = self._backend.streams
        ready = (job for job in heads if streams or not job.open or job.mode == TWO_WAY)
        return min(ready, key=lambda job: (job.id not in self._resumed, job.id), default=None)

    async def _print_next(self) -> float | None:
        self.current = None
        running = not (self._task.stopping or self._spool.paused)
        job = self._next() if running else None
        if self._two_way_session and not self._two_way_continues(job):
            await self._end_two_way()
            return 0
        if job:
            done = await self._try(job)
        elif running and (port := self._awaiting_port()):
            done = await self._connect(port)
        else:
            return None
        delay = 0 if done else self._retry_delay
        self._retry_delay = FIRST_RETRY_DELAY if done else min(delay * 2, MAX_RETRY_DELAY)
        return delay

    async def _try(self, job: PrintJob) -> bool:
        """False if the job is to be tried again."""
        self.current = job
        self._sent = self._resumed.get(job.id, 0) if self._backend.connected else 0
        self._resumed = {}
        self._attempt = attempt = asyncio.create_task(self._deliver(job))
        await asyncio.wait([attempt])
        self._attempt = None
        failure = None if attempt.cancelled() else attempt.exception()
        if attempt.cancelled() or failure:
            self._two_way_session = ""
            await self._backend.abort()
        if self.current is not job:
            return True
        if failure and not isinstance(failure, NotFound | UnreadableJob):
            self._report(job.session, f"print job {job.id}", failure)
            if not isinstance(failure, DeliveryError | OSError):
                raise failure
            return False
        self.current = None
        if failure:
            self._spool.forget(job, failure if isinstance(failure, UnreadableJob) else None)
        else:
            self._spool.set_state(job, "delivered")
            # On disk before the next begins, so that a crash repeats at most one job.
            await self._spool.writer.flush()
        return True

    def _awaiting_port(self) -> AuxPort | None:
        ports = (port for port in self._ports() if port.awaits_device)
        return None if self._two_way_session else next(ports, None)

    async def _connect(self, port: AuxPort) -> bool:
        """Begin a two-way print with no job, so that the device can speak first."""
        self._last_session = name = port.session.name
        no_job = PrintJob(
            id=0, session=name, mode=TWO_WAY, time=0, changed=0, state="queued", open=True
        )
        try:
            await self._backend.begin(no_job)
        except DeliveryError as failure:
            await self._backend.abort()
            self._report(name, "the bidirectional port", failure)
            return False
        port.awaits_device, self._two_way_session, self.problem = False, name, ""
        return True

    async def _deliver(self, job: PrintJob) -> None:
        backend, folder, two_way = self._backend, self._spool.folder, job.mode == TWO_WAY
        if not job.open:
            await asyncio.to_thread(folder.verify, job)
        self._last_session = job.session
        if not self._two_way_session:
            await backend.begin(job)
        self._two_way_session = ""
        while self._sent < job.size or job.open:
            if self._sent == job.size:
                self._changed.clear()
                await self._changed.wait()
                continue
            data = await asyncio.to_thread(folder.read, job, self._sent, PIECE)
            if two_way and not backend.connected:  # it answered and hung up: connect again
                await backend.end()
                await backend.begin(job)
            port = self._spool.ports.get(job.session)
            backend.set_speed(port.speed(self.config.speed) if port else self.config.speed)
            self._sent += len(data)
            await backend.write(data)
        if two_way and backend.connected and self._is_two_way(job.session):
            self._two_way_session = job.session
        else:
            await backend.end()
        if self.problem:
            self.problem = ""
            log.info("%s: the printer is back", job.session)

    def _is_two_way(self, session: str) -> bool:
        port = self._spool.ports.get(session)
        return bool(port and port.two_way_active and session in self.sessions)

    def _two_way_continues(self, job: PrintJob | None) -> bool:
        if job is None:
            return self._is_two_way(self._two_way_session)
        return job.session == self._two_way_session and job.mode == TWO_WAY

    async def _end_two_way(self) -> None:
        self._two_way_session = ""
        with contextlib.suppress(DeliveryError):
            await self._backend.end()
        await self._backend.abort()

    def _report(self, session: str, waiting: str, failure: BaseException) -> None:
        """Once for each outage."""
        first, self.problem = not self.problem, escaped(str(failure))
        if first:
            notice = f"{waiting} is waiting: {self.problem}"
            log.warning("%s: %s", session, notice)
            if port := self._spool.ports.get(session):
                port.session.tell(notice)


class PrinterRouter:
    """Which printer each session's jobs go to."""

    def __init__(self, spool: QueueOwner) -> None:
        self._spool = spool
        self._queues: dict[str, PrinterQueue] = {}  # by their configuration
        self.by_session: dict[str, PrinterQueue] = {}
        self._unrouted: dict[str, dict[int, PrintJob]] = {}  # queued, in a session with no printer
        self._closing: set[asyncio.Task[None]] = set()

    def route(self, session: str, config: PrinterConfig | None) -> None:
        """Jobs that are waiting follow the session to its new printer."""
        old = self.by_session.get(session)
        if (old.config if old else None) == config:
            return
        jobs = list(self._unrouted.pop(session, {}).values())
        if old:
            del self.by_session[session]
            jobs += old.release(session)
            if not old.sessions:
                del self._queues[repr(old.config)]
                self._closing.add(task := asyncio.create_task(old.close()))
                task.add_done_callback(self._closing.discard)
        if config:
            key = repr(config)
            if key not in self._queues:
                self._queues[key] = PrinterQueue(self._spool, config)
            self.by_session[session] = self._queues[key]
            self.by_session[session].sessions.add(session)
        for job in jobs:
            self.add(job)

    def leave(self, session: str) -> None:
        """A closed session keeps its printer until its last job has gone."""
        queue = self.by_session.get(session)
        if queue and session not in queue.jobs:
            self.route(session, None)
        elif queue:
            queue.wake()

    def add(self, job: PrintJob) -> None:
        if queue := self.by_session.get(job.session):
            queue.add(job)
        else:
            self._unrouted.setdefault(job.session, {})[job.id] = job

    def withdraw(self, job: PrintJob) -> None:
        self._unrouted.get(job.session, {}).pop(job.id, None)
        if queue := self.by_session.get(job.session):
            queue.withdraw(job)

    def progress(self, job: PrintJob) -> tuple[bool, str]:
        """Whether a job is going out now, and what keeps it waiting."""
        if job.state != "queued":
            return False, ""
        if (queue := self.by_session.get(job.session)) is None:
            return False, "the session has no printer now"
        return queue.current is job and not queue.problem, queue.problem

    @property
    def queues(self) -> list[PrinterQueue]:
        return list(self._queues.values())

    @property
    def busy(self) -> bool:
        """Some printer that is not known to be off has jobs."""
        return any(each.jobs and not each.problem for each in self._queues.values())

    async def close(self) -> None:
        queues = self.queues
        self._queues.clear()
        self.by_session.clear()
        await asyncio.gather(*self._closing, *(each.close() for each in queues))
