"""The state folder: owning it, and writing in it so that a crash leaves the old or the new."""

import fcntl
import os
from pathlib import Path

from termhub.errors import TermhubError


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
    draft = path.with_name(f".{path.name}.new")
    try:
        with open(draft, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError:
        draft.unlink(missing_ok=True)
        raise
