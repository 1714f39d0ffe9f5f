"""The stored files on disk. Everything here blocks. A file's suffix is its kind."""

import contextlib
import ctypes
import itertools
import os
import time
from collections.abc import Mapping
from pathlib import Path

from termhub.store import envelope

# With more files than this, one flush of the file system is quicker than one for each.
_FEW = 8
# Compressing spares a small hub's flash card, but a batch of more bytes than this would be late.
_SMALL = 1 << 20

_libc = ctypes.CDLL(None, use_errno=True)


class Folder:
    def __init__(self, state_dir: Path) -> None:
        self.path = state_dir / "sessions"
        self._aside = state_dir / "set-aside"

    def files(self) -> list[str]:
        """What is there, once the drafts that a crash left have been cleared away."""
        self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        for draft in self.path.glob(".*.new"):
            with contextlib.suppress(OSError):
                draft.unlink()
        return sorted(path.name for path in self.path.iterdir())

    def read(self, file: str) -> bytes | None:
        try:
            with (self.path / file).open("rb") as stream:
                if os.fstat(stream.fileno()).st_size > envelope.LARGEST:
                    raise envelope.Unusable("is damaged (it is far too long)")
                return envelope.unseal(_kind(file), stream.read())
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:
            raise envelope.Unusable(f"cannot be read ({error.strerror})") from None

    def write(self, batch: Mapping[str, bytes]) -> dict[str, OSError]:
        """Replace files, and return those that failed.

        A draft takes the old file's place only once it is on the disk, so even a power cut leaves
        one or the other.
        """
        failed: dict[str, OSError] = {}
        together = len(batch) > _FEW and hasattr(_libc, "syncfs")
        compress = sum(map(len, batch.values())) <= _SMALL
        try:
            self.path.mkdir(mode=0o700, exist_ok=True)
            folder = os.open(self.path, os.O_RDONLY | os.O_DIRECTORY)
        except OSError as error:
            return dict.fromkeys(batch, error)
        try:
            for file, contents in batch.items():
                data = envelope.seal(_kind(file), contents, compress=compress)
                try:
                    _draft(folder, file, data, sync=not together)
                except OSError as error:
                    failed[file] = error
            if together and _libc.syncfs(folder):
                number = ctypes.get_errno()
                failed = dict.fromkeys(batch, OSError(number, os.strerror(number)))
            for file in batch:
                try:
                    if file in failed:
                        os.unlink(f".{file}.new", dir_fd=folder)
                    else:
                        os.replace(f".{file}.new", file, src_dir_fd=folder, dst_dir_fd=folder)
                except OSError as error:
                    failed.setdefault(file, error)
            with contextlib.suppress(OSError):  # not every file system can flush a folder
                os.fsync(folder)
        finally:
            os.close(folder)
        return failed

    def set_aside(self, file: str) -> Path | None:
        """Move a file, if it is there, to a name that nothing else has had."""
        if not os.path.lexists(self.path / file):
            return None
        self._aside.mkdir(mode=0o700, exist_ok=True)
        stamp = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
        places = (self._aside / f"{file}.{stamp}-{number}" for number in itertools.count(1))
        return (self.path / file).rename(next(p for p in places if not os.path.lexists(p)))

    def delete(self, file: str) -> None:
        (self.path / file).unlink(missing_ok=True)


def _kind(file: str) -> str:
    return file.rpartition(".")[2]


def _draft(folder: int, file: str, data: bytes, *, sync: bool) -> None:
    """In bare system calls, since after each the thread must win the interpreter back."""
    draft = os.open(f".{file}.new", os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600, dir_fd=folder)
    try:
        while data:
            data = data[os.write(draft, data) :]
        if sync:
            os.fsync(draft)
    finally:
        os.close(draft)
