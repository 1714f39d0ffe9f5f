"""A stored file: the line `termhub KIND VERSION`, then its contents in gzip, which has a CRC."""

import re
import zlib

from termhub.errors import TermhubError

VERSION = 1
LARGEST = 64 << 20  # a terminal with full memory and scrollback takes well under 1 MB

_GZIP = 31  # zlib's wbits


class Unusable(TermhubError):
    """A file cannot be taken up. The message goes on from "it"."""


def seal(kind: str, contents: bytes, *, compress: bool) -> bytes:
    return f"termhub {kind} {VERSION}\n".encode() + zlib.compress(contents, int(compress), _GZIP)


def unseal(kind: str, data: bytes) -> bytes:
    head = re.match(rb"termhub %b ([1-9]\d{0,8})\n" % kind.encode(), data)
    if head is None:
        raise Unusable("is damaged (its first line is wrong)")
    if (version := int(head[1])) > VERSION:
        raise Unusable(f"is from a newer termhub (format {version}; this one reads {VERSION})")
    unpacker = zlib.decompressobj(_GZIP)
    try:
        contents = unpacker.decompress(data[head.end() :], LARGEST)
    except zlib.error:
        raise Unusable("is damaged (it fails its checksum)") from None
    if not unpacker.eof or unpacker.unused_data:
        raise Unusable("is damaged (its length is wrong)")
    return contents
