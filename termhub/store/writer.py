"""When files are written: in batches, by one thread, with no timer while nothing has changed."""

import asyncio
import logging
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from termhub.service import BackgroundTask, HubState, Trouble
from termhub.store.disk import StoreFolder

log = logging.getLogger(__name__)

T = TypeVar("T")
Encoder = Callable[[], bytes]

DELAY = 2.0  # seconds from a change to its write; the rest of the 5 that are promised is the disk's
RETRY_DELAY = 2.0
_BATCH_WINDOW = 0.25  # what falls due this soon goes with the batch
_TIME_SLICE = 0.0005  # seconds of encoding before the sessions get their turn


class _Change(NamedTuple):
    due: float
    source: Encoder


class StoreWriter:
    def __init__(self, folder: StoreFolder, hub: HubState) -> None:
        self._folder = folder
        self._changes: dict[str, _Change] = {}
        self._on_disk: dict[str, int] = {}  # the hash of each file's contents
        self._read_only: set[str] = set()  # they should have been set aside, and could not be
        self._failing: dict[str, Exception] = {}
        self._trouble = Trouble(
            "stored state",
            lambda: filter(None, (hub.sessions.get(Path(file).stem) for file in self._failing)),
        )
        self._lock = asyncio.Lock()
        self._task = BackgroundTask("store", self._write_due, lambda: hub.sessions.values())
        # Its own, so that a save never waits behind a password hash or a PDF.
        self._thread = ThreadPoolExecutor(1, "termhub-store")

    def changed(self, file: str, source: Encoder) -> None:
        """Have the file written soon, with what `source` gives then."""
        change = self._changes.get(file)
        if change is None or change.source is not source:
            self._changes[file] = _Change(
                change.due if change else time.monotonic() + DELAY, source
            )
            self._task.start(DELAY)

    def unchanged(self, file: str, contents: bytes) -> None:
        """These contents need no writing."""
        self._on_disk[file] = hash(contents)

    async def save(self, file: str, source: Encoder) -> None:
        """Write now. Those who ask at the same time share a batch."""
        self.changed(file, source)
        self._changes[file] = _Change(0, source)
        await self._write(until=0)

    async def read(self, file: str) -> bytes | None:
        """The latest contents, even if the disk has not taken them. Raises UnusableFile."""
        async with self._lock:
            if change := self._changes.get(file):
                return change.source()
            if (contents := await self.in_thread(self._folder.read, file)) is not None:
                self.unchanged(file, contents)
            return contents

    async def set_aside(self, file: str) -> Path | None:
        """Raises OSError, and then the file is never written."""
        async with self._lock:
            self._forget(file)
            self._read_only.add(file)
            place = await self.in_thread(self._folder.set_aside, file)
            self._read_only.remove(file)
            return place

    async def delete(self, file: str) -> None:
        async with self._lock:
            self._forget(file)
            try:
                if file not in self._read_only:
                    await self.in_thread(self._folder.delete, file)
            except OSError as error:
                log.error("cannot delete %s: %s", self._folder.path / file, error.strerror)

    async def close(self) -> None:
        async with self._lock:
            await self._task.stop(timeout=0)
        await self._write(until=math.inf)
        if self._failing:
            log.error("stopping with %d files of stored state out of date", len(self._failing))
        self._thread.shutdown(wait=False)

    async def in_thread(self, function: Callable[..., T], *arguments: Any) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, function, *arguments)

    def _forget(self, file: str) -> None:
        self._changes.pop(file, None)
        self._on_disk.pop(file, None)
        self._failing.pop(file, None)

    async def _write_due(self) -> float | None:
        await self._write(until=time.monotonic() + _BATCH_WINDOW)
        return min((due - time.monotonic() for due, _ in self._changes.values()), default=None)

    async def _write(self, until: float) -> None:
        async with self._lock:
            due = {file: source for file, (at, source) in self._changes.items() if at <= until}
            batch, failed = await self._encode(due)
            try:
                failed |= await self.in_thread(self._folder.write, batch) if batch else {}
            except Exception as error:
                failed |= dict.fromkeys(batch, error)
            for file, source in due.items():
                if file in failed:
                    self._failing[file] = failed[file]
                    self._changes.setdefault(file, _Change(time.monotonic() + RETRY_DELAY, source))
                    self._task.start(RETRY_DELAY)
                else:
                    self._failing.pop(file, None)
                    if file in batch:
                        self.unchanged(file, batch[file])
            if failure := next(iter(self._failing.values()), None):
                self._trouble.report(f"cannot store state in {self._folder.path}", failure)
            else:
                self._trouble.clear()

    async def _encode(
        self, due: dict[str, Encoder]
    ) -> tuple[dict[str, bytes], dict[str, Exception]]:
        """The contents that differ from the disk's, and the files that could not be encoded."""
        batch, failed = {}, {}
        pause = time.monotonic() + _TIME_SLICE
        for file in due:
            source = due[file] = self._changes.pop(file).source
            try:
                contents = source()
            except Exception as error:
                failed[file] = error
                continue
            if hash(contents) != self._on_disk.get(file) and file not in self._read_only:
                batch[file] = contents
            if time.monotonic() > pause:
                await asyncio.sleep(0)
                pause = time.monotonic() + _TIME_SLICE
        return batch, failed
