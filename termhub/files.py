"""The state folder: owning it, and writing in it so that a crash leaves the old or the new."""

import contextlib
import ctypes
import fcntl
import os
from collections.abc import Mapping
from pathlib import Path

from termhub.errors import TermhubError

# With more files than this, one flush of the file system is quicker than one for each.
_MAX_FSYNCS = 8
_TEMPORARY = ".{}.new"

_libc = ctypes.CDLL(None, use_errno=True)


def claim(state_dir: Path) -> int:
    """Make the folder and lock it against other hubs, for as long as the descriptor is open."""
    try:
        state_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = os.open(state_dir / "lock", os.O_RDWR | os.O_CREAT, 0o600)
    except OSError as error:
        raise TermhubError(f"cannot use the state folder {state_dir}: {error.strerror}") from None
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(lock)
        raise TermhubError(f"another hub is running with the state folder {state_dir}") from None
    return lock


def write_atomically(path: Path, data: bytes) -> None:
    """Replace a file, which only its owner may read. It blocks, so call it in a thread."""
    if failed := write_all_atomically(path.parent, {path.name: data}):
        raise failed[path.name]


def write_all_atomically(path: Path, files: Mapping[str, bytes]) -> dict[str, OSError]:
    """Replace files in one folder, and return those that failed.

    A temporary file takes the old one's place only once it is on the disk, so even a power cut
    leaves one or the other.
    """
    failed: dict[str, OSError] = {}
    together = len(files) > _MAX_FSYNCS and hasattr(_libc, "syncfs")
    try:
        folder = os.open(path, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        return dict.fromkeys(files, error)
    try:
        for name, data in files.items():
            try:
                _write(folder, _TEMPORARY.format(name), data, sync=not together)
            except OSError as error:
                failed[name] = error
        if together and _libc.syncfs(folder):
            number = ctypes.get_errno()
            failed = dict.fromkeys(files, OSError(number, os.strerror(number)))
        for name in files:
            try:
                if name not in failed:
                    os.replace(_TEMPORARY.format(name), name, src_dir_fd=folder, dst_dir_fd=folder)
            except OSError as error:
                failed[name] = error
        for name in failed:
            with contextlib.suppress(OSError):
                os.unlink(_TEMPORARY.format(name), dir_fd=folder)
        with contextlib.suppress(OSError):  # not every file system can flush a folder
            os.fsync(folder)
    finally:
        os.close(folder)
    return failed


def remove_temporary_files(folder: Path) -> None:
    """Those that a crash left."""
    for path in folder.glob(_TEMPORARY.format("*")):
        with contextlib.suppress(OSError):
            path.unlink()


def _write(folder: int, name: str, data: bytes, *, sync: bool) -> None:
    """In bare system calls, since after each the thread must win the interpreter back."""
    fd = os.open(name, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600, dir_fd=folder)
    try:
        while data:
            data = data[os.write(fd, data) :]
        if sync:
            os.fsync(fd)
    finally:
        os.close(fd)
