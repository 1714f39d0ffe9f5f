"""Seeded faults for a line. The same seed and the same dialogue give the same faults."""

import random
from typing import Annotated, Literal

import msgspec

from termhub.notation import EOT
from termhub.polling.frames import Call, Check, Control, Reader, Start, Text, Token, printer_address

Share = Annotated[float, msgspec.Meta(ge=0, le=1)]
Delay = Annotated[float, msgspec.Meta(ge=0, le=60)]
Sender = Literal["center", "station", "both"]
_Fault = Literal["corrupt", "drop", "parity"]


class FaultSettings(msgspec.Struct, frozen=True, kw_only=True):
    corrupt: Share = 0.0  # of frames: one bit of one byte is flipped
    drop: Share = 0.0  # of frames
    parity: Share = 0.0  # of the center's frames: one character comes as a parity error
    delay: Delay = 0.0  # seconds, for every reply
    sender: Sender | None = None  # whose frames; None corrupts both sides' and drops only replies
    stations: tuple[str, ...] = ()  # the addresses whose exchanges suffer; none means all
    silence: tuple[str, ...] = ()  # the addresses of stations that neither hear nor answer
    seed: int = 0


class FaultInjector:
    def __init__(self, faults: FaultSettings) -> None:
        self.faults = faults
        self.corrupted = self.dropped = 0  # a parity error counts as corrupted
        self._random = random.Random(faults.seed)
        self._targets = {*faults.stations, *map(printer_address, faults.stations)}
        self._for_center: dict[_Fault, float] = {
            "corrupt": 0 if faults.sender == "station" else faults.corrupt,
            "drop": faults.drop if faults.sender in ("center", "both") else 0,
            "parity": faults.parity,
        }
        self._reader = Reader()
        self._called = ""
        self._for_block: _Fault | None = None

    def delay(self, address: str) -> float:
        return self.faults.delay if self._hits(address) else 0

    def frame(self, frame: bytes, address: str = "") -> bytes:
        """What is left of a station's whole frame: all of it, a corrupted copy or nothing."""
        if self.faults.sender == "center" or not self._hits(address):
            return frame
        match self._draw({"drop": self.faults.drop, "corrupt": self.faults.corrupt}):
            case "drop":
                self.dropped += 1
                return b""
            case "corrupt":
                return self._flip(frame, self._random.randrange(len(frame)))
        return frame

    def stream(self, data: bytes) -> list[bytes]:
        """What is left of the center's bytes, which come cut anywhere. Between each two pieces
        stands a parity error.

        A block is hit in the first byte after its header, since its length is not yet known.
        """
        if not any(self._for_center.values()):
            return [data]
        pieces = [b""]
        for token in self._reader.read(data):
            first, *rest = self._damage(token)
            pieces[-1] += first
            pieces += rest
        return pieces

    def _damage(self, token: Token) -> list[bytes]:
        raw = token.raw
        if isinstance(token, Text | Check):
            fault = self._for_block
            self._for_block = fault if fault == "drop" else None
            return self._apply(fault, raw, 0)
        if isinstance(token, Call):
            self._called = token.address
        if raw == EOT or not (
            isinstance(token, Call | Control | Start) and self._hits(self._called)
        ):
            self._for_block = None
            return [raw]
        fault = self._for_block = self._draw(self._for_center)
        self.dropped += fault == "drop"
        if not fault or (isinstance(token, Start) and fault != "drop"):
            return [raw]
        return self._apply(fault, raw, self._random.randrange(len(raw)))

    def _apply(self, fault: _Fault | None, raw: bytes, position: int) -> list[bytes]:
        match fault:
            case "drop":
                return [b""]
            case "corrupt":
                return [self._flip(raw, position)]
            case "parity":
                self.corrupted += 1
                return [raw[:position], raw[position + 1 :]]
        return [raw]

    def _hits(self, address: str) -> bool:
        return not self._targets or address in self._targets

    def _draw(self, shares: dict[_Fault, float]) -> _Fault | None:
        draw, total = self._random.random(), 0.0
        for fault, share in shares.items():
            if draw < (total := total + share):
                return fault
        return None

    def _flip(self, data: bytes, position: int) -> bytes:
        self.corrupted += 1
        damaged = bytearray(data)
        damaged[position] ^= 1 << self._random.randrange(7)
        return bytes(damaged)
