"""Changes to the folder, made in batches by a thread.

Writing, which is enough against a crash of the hub, never waits for fsync, which guards against
a power cut and may take seconds: each has a thread of its own.
"""

import asyncio
import contextlib
import errno
import itertools
import logging
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, TypeVar

import msgspec
from msgspec.structs import replace

from termhub.display.data import to_json
from termhub.errors import NotFound
from termhub.spool.folder import Folder
from termhub.spool.job import Job, Unreadable
from termhub.terminals.screen import Screen

log = logging.getLogger(__name__)

BATCH = 128  # of each kind of change, so that a long purge does not hold up new bytes
RETRY_TIME = 0.5
SYNC_PAUSE = 0.25  # between rounds of fsync, unless many files are waiting
MANY_FILES = 16

T = TypeVar("T")


class Source(Protocol):
    """Whoever fills drafts. It keeps a bound on what it has not heard back about."""

    def written(self, count: int) -> None:
        """So many bytes have left memory."""

    def secured(self) -> None:
        """One of its jobs is whole on the disk itself."""


class Ledger(Protocol):
    def stored(self, job: Job, former_cost: int) -> None:
        """A job is new on disk, or has grown or ended there."""

    def forget(self, job: Job) -> None:
        """Its file has gone."""

    def review(self) -> None:
        """A batch is over, and `failure` may have changed."""


@dataclass(eq=False, slots=True)
class Draft:
    """A job with what is still to be written of it. Its id is 0 until it has a file."""

    job: Job
    source: Source
    picture: Screen | None = None
    data: bytearray = field(default_factory=bytearray)
    ended: bool = False


class _Piece(NamedTuple):
    """A draft as it stood when the thread was given it."""

    job: Job
    picture: Screen | None
    data: bytes
    end: bool


class Writer:
    def __init__(self, folder: Folder, ledger: Ledger) -> None:
        self.failure = ""  # why nothing can be written now
        self._folder = folder
        self._ledger = ledger
        self._threads = ThreadPoolExecutor(2, "spool")  # one task writes, and one syncs
        self._drafts: dict[Draft, None] = {}
        self._amended: dict[int, Job] = {}
        self._removed: dict[int, Unreadable | None] = {}
        self._unsynced: dict[int, Source | None] = {}
        self._writing: asyncio.Task[None] | None = None
        self._syncing: asyncio.Task[None] | None = None
        self._batches = 0  # that have been begun
        self._waiters: dict[asyncio.Future[None], int] = {}  # and the batch that each waits for
        self._hurry = asyncio.Event()
        self._closing = False

    def write(self, draft: Draft) -> None:
        self._drafts[draft] = None
        self._start()

    def amend(self, job: Job) -> None:
        self._amended[job.id] = job
        self._start()

    def remove(self, job: Job, fault: Unreadable | None = None) -> None:
        """With a fault, the file is set aside."""
        self._amended.pop(job.id, None)
        self._removed[job.id] = fault
        self._start()

    async def caught_up(self) -> None:
        """Wait until the changes asked for so far have been tried."""
        if self._writing:
            longest = max(len(self._drafts), len(self._amended), len(self._removed))
            waiter = asyncio.get_running_loop().create_future()
            self._waiters[waiter] = self._batches + math.ceil(longest / BATCH)
            self._hurry.set()
            await waiter

    async def close(self, sync_time: float) -> None:
        self._closing = True
        self._hurry.set()
        if self._writing:
            await self._writing
        if lost := sum(len(draft.data) for draft in self._drafts):
            log.error("%d printed bytes were lost at the stop: %s", lost, self.failure)
        if syncing := self._syncing:
            await asyncio.wait([syncing], timeout=sync_time)
            syncing.cancel()
        self._threads.shutdown(wait=False)

    def _start(self) -> None:
        self._writing = self._writing or asyncio.create_task(self._keep_writing())

    async def _keep_writing(self) -> None:
        while self._drafts or self._amended or self._removed or self._waiters:
            last_try = self._closing
            self._hurry.clear()
            self._batches += 1
            await self._write_batch()
            for waiter, batch in list(self._waiters.items()):
                if batch <= self._batches:
                    del self._waiters[waiter]
                    if not waiter.done():
                        waiter.set_result(None)
            if self.failure and not (self._amended or self._removed or self._waiters):
                if last_try:
                    break
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self._hurry.wait(), RETRY_TIME)
        self._writing = None

    async def _write_batch(self) -> None:
        removed = _take(self._removed)
        amended = [replace(job) for job in _take(self._amended).values()]
        drafts = list(itertools.islice(self._drafts, BATCH))
        pieces = [_Piece(replace(d.job), d.picture, bytes(d.data), d.ended) for d in drafts]
        results, failure = await self._in_thread(self._apply, removed, amended, pieces)
        if failure != self.failure:
            self.failure = failure
            if failure:
                log.error("printers are busy: %s (%s)", failure, self._folder.path)
            else:
                log.info("the spool can be written again")
        for job in amended:
            self._unsynced.setdefault(job.id, None)
        for draft, piece, result in zip(drafts, pieces, results, strict=False):
            self._note(draft, piece, result)
        self._ledger.review()
        for draft, piece in zip(drafts[: len(results)], pieces, strict=False):
            draft.source.written(len(piece.data))
        if self._unsynced:
            self._syncing = self._syncing or asyncio.create_task(self._keep_syncing())

    def _note(self, draft: Draft, piece: _Piece, result: Job | None) -> None:
        job = draft.job
        del draft.data[: len(piece.data)]
        if not draft.data and draft.ended == piece.end:
            del self._drafts[draft]
        elif not draft.ended:  # to the back, so that all get their turn
            self._drafts[draft] = self._drafts.pop(draft)
        if job.id and (result is None or result.id != job.id):
            self._ledger.forget(job)
            job = draft.job = replace(job, id=0)
        if result is None:
            draft.source.secured()
            return
        former_cost = job.cost if job.id else 0
        for name in ("id", "size", "crc32", "picture_size", "open", "changed"):
            setattr(job, name, getattr(result, name))
        self._unsynced[job.id] = None if job.open else draft.source
        self._ledger.stored(job, former_cost)

    async def _keep_syncing(self) -> None:
        while self._unsynced:
            files = _take(self._unsynced)
            await self._in_thread(self._folder.sync, files)
            for source in filter(None, files.values()):
                source.secured()
            if len(files) + len(self._unsynced) < MANY_FILES and not self._closing:
                await asyncio.sleep(SYNC_PAUSE)
        self._syncing = None

    async def _in_thread(self, work: Callable[..., T], *arguments: object) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._threads, work, *arguments)

    # In the thread

    def _apply(
        self, removed: dict[int, Unreadable | None], amended: list[Job], pieces: list[_Piece]
    ) -> tuple[list[Job | None], str]:
        """What needs no space comes first. It stops at a failure, so that jobs stay in order."""
        for number, fault in removed.items():
            if fault:
                self._folder.set_aside(number, fault)
            else:
                self._folder.remove(number)
        for job in amended:
            self._folder.rewrite(job)
        results: list[Job | None] = []
        try:
            for piece in pieces:
                results.append(self._store(piece))
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                return results, "the spool's disk is full"
            return results, f"the spool cannot be written ({(error.strerror or '').lower()})"
        return results, ""

    def _store(self, piece: _Piece) -> Job | None:
        job, screen, data, end = piece
        job.changed = time.time()
        if job.id:
            with contextlib.suppress(NotFound):  # someone deleted the file: the rest is a new job
                return self._folder.append(job, data, end)
        picture = msgspec.json.encode(to_json(screen)) if screen else b""
        return self._folder.create(job, picture, data, end) if data else None


def _take(waiting: dict[int, T]) -> dict[int, T]:
    return {key: waiting.pop(key) for key in list(itertools.islice(waiting, BATCH))}
