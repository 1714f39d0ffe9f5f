"""A print job, and the header of its file.

The file is the header, then a graphic copy's screen as JSON, then the bytes as they were printed.
The header is one line of JSON that fills one disk sector. So it can be rewritten in place: a crash
leaves the old or the new, and a full disk is no obstacle.
"""

import sys
from datetime import UTC, datetime
from typing import Annotated, Any, Literal

import msgspec

from termhub.errors import TermhubError

VERSION = 1
HEADER_SIZE = 512
BLOCK = 4096  # the least that a file takes on most disks
TWO_WAY = "bidirectional print"  # the mode in which the device answers the host

Size = Annotated[int, msgspec.Meta(ge=0)]
State = Literal["stored", "queued", "delivered", "cancelled"]


class Unreadable(TermhubError):
    """A job's file is not one that this release can trust."""

    def __init__(self, cause: str, kind: Literal["damaged", "newer"] = "damaged") -> None:
        super().__init__(cause)
        self.kind = kind


class Job(msgspec.Struct, kw_only=True, gc=False):
    """Stored by field name: add fields with defaults, and never rename one."""

    version: int = VERSION
    id: int
    session: str
    mode: str
    time: Annotated[float, msgspec.Meta(ge=0, le=1e11)]  # of its first byte, in Unix seconds
    changed: float  # when it last grew or changed its state; retention counts from here
    state: State
    open: bool  # more may come, so in the file `size` and `crc32` are not yet true
    cut_short: bool = False
    size: Size = 0
    crc32: Size = 0  # of the picture and the bytes together
    picture_size: Size = 0

    @property
    def start(self) -> int:
        """Where the printed bytes begin in the file."""
        return HEADER_SIZE + self.picture_size

    @property
    def cost(self) -> int:
        """What it counts for against the quota."""
        return -(-(self.start + self.size) // BLOCK) * BLOCK

    @property
    def finished(self) -> bool:
        """Nothing more will come, and no printer is owed it."""
        return not self.open and self.state != "queued"

    def describe(self, printing: bool = False, problem: str = "") -> dict[str, Any]:
        """The job's entry in `termhub spool list --json`."""
        return {
            "id": self.id,
            "session": self.session,
            "time": datetime.fromtimestamp(self.time, UTC).isoformat(timespec="seconds"),
            "mode": self.mode,
            "size": self.size,
            "state": "open" if self.open else "printing" if printing else self.state,
            "cut_short": self.cut_short,
            "picture": bool(self.picture_size),
            "problem": problem,
        }


class _Versioned(msgspec.Struct):
    version: int


def encode_header(job: Job) -> bytes:
    header = msgspec.json.encode(job).ljust(HEADER_SIZE - 1) + b"\n"
    assert len(header) == HEADER_SIZE
    return header


def decode_header(header: bytes) -> Job:
    line = header.partition(b"\n")[0]
    try:
        if (version := msgspec.json.decode(line, type=_Versioned).version) > VERSION:
            raise Unreadable(f"it is from a newer termhub (format {version})", "newer")
        job = msgspec.json.decode(line, type=Job)
    except (msgspec.DecodeError, UnicodeError) as error:
        raise Unreadable(f"its header is damaged ({error})") from None
    if len(line) != HEADER_SIZE - 1 or version < 1 or len(job.session + job.mode) > 256:
        raise Unreadable("its header is damaged")
    job.session, job.mode = sys.intern(job.session), sys.intern(job.mode)
    return job
