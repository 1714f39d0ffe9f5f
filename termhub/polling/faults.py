"""Seeded faults for a line. The same seed and the same dialogue give the same faults."""

import random
from typing import Annotated

import msgspec

from termhub.notation import EOT
from termhub.polling.frames import Call, Control, Reader, Start

Share = Annotated[float, msgspec.Meta(ge=0, le=1)]
Delay = Annotated[float, msgspec.Meta(ge=0, le=60)]


class FaultSettings(msgspec.Struct, frozen=True, kw_only=True):
    corrupt: Share = 0.0  # of frames, in either direction: one bit of one byte is flipped
    drop: Share = 0.0  # of replies
    delay: Delay = 0.0  # seconds, for every reply
    silence: tuple[str, ...] = ()  # the addresses of stations that neither hear nor answer
    seed: int = 0


class FaultInjector:
    def __init__(self, faults: FaultSettings) -> None:
        self.faults = faults
        self.corrupted = self.dropped = 0
        self._random = random.Random(faults.seed)
        self._reader = Reader()
        self._corrupt_block = False

    def frame(self, frame: bytes) -> bytes:
        """What is left of a whole frame: all of it, a corrupted copy or nothing."""
        draw = self._random.random()
        if draw < self.faults.drop:
            self.dropped += 1
            return b""
        if draw < self.faults.drop + self.faults.corrupt:
            return self._flip(frame, self._random.randrange(len(frame)))
        return frame

    def stream(self, data: bytes) -> bytes:
        """The center's bytes, which come cut anywhere, with some frames corrupted.

        A block is hit in the first byte after its header, since its length is not yet known.
        """
        if not self.faults.corrupt:
            return data
        pieces = []
        for token in self._reader.read(data):
            raw = token.raw
            if self._corrupt_block:
                raw, self._corrupt_block = self._flip(raw, 0), False
            elif isinstance(token, Start):
                self._corrupt_block = self._should_corrupt()
            elif isinstance(token, Call | Control) and raw != EOT and self._should_corrupt():
                raw = self._flip(raw, self._random.randrange(len(raw)))
            pieces.append(raw)
        return b"".join(pieces)

    def _should_corrupt(self) -> bool:
        return self._random.random() < self.faults.corrupt

    def _flip(self, data: bytes, position: int) -> bytes:
        self.corrupted += 1
        damaged = bytearray(data)
        damaged[position] ^= 1 << self._random.randrange(7)
        return bytes(damaged)
