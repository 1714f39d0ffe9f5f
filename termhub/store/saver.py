"""When files are written: in batches, by one thread, with no timer while nothing has changed."""

import asyncio
import logging
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from termhub.store.folder import Folder

log = logging.getLogger(__name__)

T = TypeVar("T")
Source = Callable[[], bytes]

DELAY = 2.0  # seconds from a change to its write; the rest of the 5 that are promised is the disk's
RETRY = 2.0
_EARLY = 0.25  # what falls due this soon goes with the batch
_SLICE = 0.0005  # seconds of encoding before the sessions get their turn


class _Change(NamedTuple):
    due: float
    source: Source


class Saver:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._changes: dict[str, _Change] = {}
        self._on_disk: dict[str, int] = {}  # the hash of each file's contents
        self._untouchable: set[str] = set()  # they should have been set aside, and could not be
        self._failing: set[str] = set()
        self._turn = asyncio.Lock()
        self._task: asyncio.Task[None] | None = None
        # Its own, so that a save never waits behind a password hash or a PDF.
        self._thread = ThreadPoolExecutor(1, "termhub-store")

    def changed(self, file: str, source: Source) -> None:
        """Have the file written soon, with what `source` gives then."""
        change = self._changes.get(file)
        if change is None or change.source is not source:
            self._changes[file] = _Change(
                change.due if change else time.monotonic() + DELAY, source
            )
            if self._task is None:
                self._task = asyncio.create_task(self._run())

    def unchanged(self, file: str, contents: bytes) -> None:
        """These contents need no writing."""
        self._on_disk[file] = hash(contents)

    async def save(self, file: str, source: Source) -> None:
        """Write now. Those who ask at the same time share a batch."""
        self.changed(file, source)
        self._changes[file] = _Change(0, source)
        await self._write(until=0)

    async def read(self, file: str) -> bytes | None:
        """The latest contents, even if the disk has not taken them. Raises Unusable."""
        async with self._turn:
            if change := self._changes.get(file):
                return change.source()
            if (contents := await self.in_thread(self._folder.read, file)) is not None:
                self.unchanged(file, contents)
            return contents

    async def set_aside(self, file: str) -> Path | None:
        """Raises OSError, and then the file is never written."""
        async with self._turn:
            self._forget(file)
            self._untouchable.add(file)
            place = await self.in_thread(self._folder.set_aside, file)
            self._untouchable.remove(file)
            return place

    async def delete(self, file: str) -> None:
        async with self._turn:
            self._forget(file)
            try:
                if file not in self._untouchable:
                    await self.in_thread(self._folder.delete, file)
            except OSError as error:
                log.error("cannot delete %s: %s", self._folder.path / file, error.strerror)

    async def close(self) -> None:
        async with self._turn:
            if self._task:
                self._task.cancel()
        await self._write(until=math.inf)
        if self._failing:
            log.error("stopping with %d files of stored state out of date", len(self._failing))
        self._thread.shutdown(wait=False)

    async def in_thread(self, function: Callable[..., T], *arguments: Any) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, function, *arguments)

    def _forget(self, file: str) -> None:
        self._changes.pop(file, None)
        self._on_disk.pop(file, None)
        self._failing.discard(file)

    async def _run(self) -> None:
        while self._changes:
            await asyncio.sleep(min(due for due, _ in self._changes.values()) - time.monotonic())
            await self._write(until=time.monotonic() + _EARLY)
        self._task = None

    async def _write(self, until: float) -> None:
        async with self._turn:
            due = {file: source for file, (at, source) in self._changes.items() if at <= until}
            was_failing = bool(self._failing)
            batch = await self._encode(due)
            failed = await self.in_thread(self._folder.write, batch) if batch else {}
            self._failing = self._failing - due.keys() | failed.keys()
            for file, contents in batch.items():
                if file in failed:
                    self._changes.setdefault(file, _Change(time.monotonic() + RETRY, due[file]))
                else:
                    self.unchanged(file, contents)
            if failed and self._task is None:
                self._task = asyncio.create_task(self._run())
            if failed and not was_failing:
                cause = next(iter(failed.values())).strerror
                log.error(
                    "cannot store state in %s: %s; will keep trying", self._folder.path, cause
                )
            elif was_failing and not self._failing:
                log.info("state is being stored again")

    async def _encode(self, due: dict[str, Source]) -> dict[str, bytes]:
        """The contents that differ from the disk's."""
        batch = {}
        pause = time.monotonic() + _SLICE
        for file in due:
            source = due[file] = self._changes.pop(file).source
            try:
                contents = source()
            except Exception:
                log.exception("cannot encode %s", file)
                continue
            if hash(contents) != self._on_disk.get(file) and file not in self._untouchable:
                batch[file] = contents
            if time.monotonic() > pause:
                await asyncio.sleep(0)
                pause = time.monotonic() + _SLICE
        return batch
