"""The stored files on disk.

A file is the line `termhub KIND VERSION`, then its contents in gzip, which has a CRC. Its suffix
is its kind.
"""

import itertools
import os
import re
import time
import zlib
from collections.abc import Mapping
from pathlib import Path

from termhub.errors import TermhubError
from termhub.files import remove_temporary_files, write_all_atomically

VERSION = 1
MAX_SIZE = 64 << 20  # a terminal with full memory and scrollback takes well under 1 MB

# Compressing spares a small hub's flash card, but a batch of more bytes than this would be late.
_MAX_COMPRESSED = 1 << 20
_GZIP = 31  # zlib's wbits


class UnusableFile(TermhubError):
    """A file cannot be used. The message goes on from "it"."""


def pack(kind: str, contents: bytes, *, compress: bool) -> bytes:
    return f"termhub {kind} {VERSION}\n".encode() + zlib.compress(contents, int(compress), _GZIP)


def unpack(kind: str, data: bytes) -> bytes:
    head = re.match(rb"termhub %b ([1-9]\d{0,8})\n" % kind.encode(), data)
    if head is None:
        raise UnusableFile("is damaged (its first line is wrong)")
    if (version := int(head[1])) > VERSION:
        raise UnusableFile(f"is from a newer termhub (format {version}; this one reads {VERSION})")
    unpacker = zlib.decompressobj(_GZIP)
    try:
        contents = unpacker.decompress(data[head.end() :], MAX_SIZE)
    except zlib.error:
        raise UnusableFile("is damaged (it fails its checksum)") from None
    if not unpacker.eof or unpacker.unused_data:
        raise UnusableFile("is damaged (its length is wrong)")
    return contents


class StoreFolder:
    """Every call blocks."""

    def __init__(self, state_dir: Path) -> None:
        self.path = state_dir / "sessions"
        self._aside = state_dir / "set-aside"

    def files(self) -> list[str]:
        """What is there, once any temporary files have been cleared away."""
        self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        remove_temporary_files(self.path)
        return sorted(path.name for path in self.path.iterdir())

    def read(self, file: str) -> bytes | None:
        try:
            with (self.path / file).open("rb") as stream:
                if os.fstat(stream.fileno()).st_size > MAX_SIZE:
                    raise UnusableFile("is damaged (it is far too long)")
                return unpack(_kind(file), stream.read())
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:
            raise UnusableFile(f"cannot be read ({error.strerror})") from None

    def write(self, batch: Mapping[str, bytes]) -> dict[str, OSError]:
        """Replace files, and return those that failed. Raises OSError if there is no folder."""
        compress = sum(map(len, batch.values())) <= _MAX_COMPRESSED
        self.path.mkdir(mode=0o700, exist_ok=True)
        packed = {file: pack(_kind(file), data, compress=compress) for file, data in batch.items()}
        return write_all_atomically(self.path, packed)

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
