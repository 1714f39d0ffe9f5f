"""Records the sessions that ask for it, and has one thread write what all of them make."""

import asyncio
import contextlib
import functools
import logging
import time
from concurrent.futures import ThreadPoolExecutor
from weakref import WeakKeyDictionary

from termhub.recording.reel import Reel, Stretch
from termhub.recording.take import Take
from termhub.service import HubState, Service
from termhub.session.base import Session
from termhub.session.terminal import TerminalSession

log = logging.getLogger(__name__)

DELAY = 0.5  # seconds between writes
QUIET = 2.0  # seconds after which a line that has not ended, such as a prompt, is logged
PLENTY = 256 << 10  # bytes that are written without waiting
MAX_UNWRITTEN = 16 << 20  # for each session; the disk must not hold the host up, so this is lost


class Recorder(Service):
    def __init__(self, hub: HubState) -> None:
        self._hub = hub
        self._takes: dict[str, Take] = {}
        self._reels: WeakKeyDictionary[Take, Reel] = WeakKeyDictionary()
        self._typed_at: set[str] = set()
        self._waiting: dict[Take, None] = {}  # an ordered set
        self._failing: set[str] = set()
        self._urgent = asyncio.Event()
        self._task: asyncio.Task[None] | None = None
        self._thread = ThreadPoolExecutor(1, "termhub-recorder")

    async def opening(self, session: Session) -> None:
        if isinstance(session, TerminalSession):
            if session.terminal.state != session.terminal.power_on(None):
                self._typed_at.add(session.name)
            session.key_taps.append(functools.partial(self._note_key, session.name))
        self._follow(session)

    async def reconfigured(self) -> None:
        for session in self._hub.sessions.values():
            self._follow(session)

    async def closed(self, session: Session, for_good: bool) -> None:
        self._typed_at.discard(session.name)
        if take := self._takes.pop(session.name, None):
            take.finish()

    async def stop(self) -> None:
        self._urgent.set()
        if self._task:
            await self._task
        self._thread.shutdown(wait=False)

    def _note_key(self, name: str, _kind: str, _text: str) -> None:
        self._typed_at.add(name)

    def _follow(self, session: Session) -> None:
        """Start or end a take, as the session's configuration now has it."""
        name, config, limits = session.name, session.config, self._hub.config.recording
        file_size = min(limits.file_size, limits.total_size // 2)
        take = self._takes.get(name)
        if take and (not config.record or config.record_keys != take.keys):
            self._takes.pop(name).finish()
        if name in self._takes:
            self._takes[name].script.file_size = file_size
        elif config.record:
            take = Take(session, file_size, typed_at=name in self._typed_at, wake=self._wake)
            self._takes[name] = take
            self._reels[take] = Reel(self._hub.config.state_dir / "recordings" / name)

    def _wake(self, take: Take) -> None:
        self._waiting[take] = None
        if take.script.unwritten > MAX_UNWRITTEN:
            take.script.take()
            self._failed(take, "the disk is too slow")
        elif take.script.unwritten > PLENTY:
            self._urgent.set()
        if self._task is None:
            self._task = asyncio.create_task(self._run())

    async def _run(self) -> None:
        loop = asyncio.get_running_loop()
        while self._waiting:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._urgent.wait(), DELAY)
            if not self._hub.stopping:
                self._urgent.clear()
            if not (batch := self._collect()):
                continue
            work = [(self._reels[take], stretches) for take, stretches in batch.items()]
            total_size = self._hub.config.recording.total_size
            errors = await loop.run_in_executor(self._thread, _write, work, total_size)
            for (take, stretches), error in zip(batch.items(), errors, strict=True):
                if error:
                    self._failed(take, error.strerror or str(error))
                elif take.name in self._failing and any(each.starts for each in stretches):
                    self._failing.remove(take.name)
                    log.info("%s: recording again", take.name)
        self._task = None

    def _collect(self) -> dict[Take, list[Stretch]]:
        batch = {}
        for take in list(self._waiting):
            script = take.script
            if time.monotonic() - script.transcript.changed_at > QUIET:
                script.settle()
            if not script.transcript.unfinished:
                del self._waiting[take]
            if stretches := script.take():
                batch[take] = stretches
        return batch

    def _failed(self, take: Take, cause: str) -> None:
        take.script.break_off()
        if take.name not in self._failing:
            self._failing.add(take.name)
            folder = self._reels[take].folder
            log.error("%s: cannot record in %s: %s; will keep trying", take.name, folder, cause)


def _write(work: list[tuple[Reel, list[Stretch]]], total_size: int) -> list[OSError | None]:
    return [reel.write(stretches, total_size) for reel, stretches in work]
