"""The control center's side of each dialogue in 3.9.5 and 3.10.

An exchange is a generator that reads as the manual does: it yields what the center says, and is
sent what came back. Waiting, and the choice of the next exchange, are the Center's.
"""

from collections.abc import Callable, Generator
from enum import Enum, auto
from typing import NamedTuple, TypeVar

from termhub.notation import ACK, DEL, EOT, NAK
from termhub.polling import frames
from termhub.polling.blocks import Block
from termhub.polling.requests import Delivery, Fetch, Message, Probe


class NoReply(Enum):
    """Why there is no reply to go on with."""

    SILENCE = auto()
    GARBLED = auto()


class Transmission(NamedTuple):
    data: bytes
    answers: tuple[bytes, ...] = ()  # the control codes that make sense in reply
    block: bool = False  # whether a block does


class Outcome(Enum):
    DONE = "done"
    EMPTY = "had nothing to send"
    BUSY = "is busy"
    SILENT = "did not answer"
    REFUSED = "refused the message"
    UNCONFIRMED = "did not acknowledge the message, which may have arrived"
    GARBLED = "sent nothing intelligible"


T = TypeVar("T")
Reply = bytes | Block | NoReply
Exchange = Generator[Transmission, Reply, T]

_HANG_UP = Transmission(EOT)
# After a damaged ETX a station may still await the LRC, and EOT could be the right one. It gets
# padding instead, which no single flipped bit makes right.
_ABANDON_BLOCK = Transmission(DEL + EOT)


class Exchanges:
    def __init__(self, retries: int, numbered: bool) -> None:
        self._tries = range(retries + 1)
        self._numbered = numbered
        self._last_number: dict[str, int] = {}
        # By station: a message whose ACK was not answered with EOT, and so may come again.
        self._unsettled: dict[str, Message] = {}

    def poll(
        self, address: str, deliver: Callable[[Message], None], *, group: bool
    ) -> Exchange[Outcome]:
        block = yield from self._ask(address, frames.POLL, group=group)
        if block is Outcome.EMPTY:  # it has let the last one go, so the next is no repeat
            self._unsettled.pop(address, None)
        if isinstance(block, Outcome):
            return block
        message = _message(block, address)
        if message.number is None or message != self._unsettled.get(message.station):
            deliver(message)
        self._unsettled[message.station] = message
        if (yield from self._acknowledge()):
            del self._unsettled[message.station]
        return Outcome.DONE

    def fetch(self, request: Fetch) -> Exchange[Outcome]:
        for _ in self._tries:
            block = yield from self._ask(request.address, request.function)
            if isinstance(block, Block):
                request.message = _message(block, request.address)
                yield from self._acknowledge()
                return Outcome.DONE
        assert isinstance(block, Outcome)
        return block

    def probe(self, request: Probe) -> Exchange[Outcome]:
        """Poll without taking the traffic: twice, since the first answer may be another's, late."""
        for _ in range(2):
            reply = yield Transmission(
                EOT + frames.call(request.address, frames.POLL), (EOT,), block=True
            )
            request.answered = reply is not NoReply.SILENCE
            if not request.answered:
                break
            if reply != EOT:
                yield _HANG_UP
        return Outcome.DONE

    def deliver(self, request: Delivery) -> Exchange[Outcome]:
        if self._numbered and request.number is None:
            if request.address not in self._last_number:
                # The station may remember a number from an earlier center, and take our first
                # message for a repeat. An empty message replaces that number.
                function = frames.SELECT if request.function == frames.SELECT else frames.FAST
                empty = Delivery(request.address, text=b"", function=function, number=9)
                if (outcome := (yield from self.deliver(empty))) is not Outcome.DONE:
                    return Outcome.SILENT if outcome is Outcome.UNCONFIRMED else outcome
            request.number = (self._last_number.get(request.address, 9) + 1) % 10
            self._last_number[request.address] = request.number
        calls = [frames.call(other, frames.SEQUENTIAL) for other in request.others]
        call = EOT + b"".join(calls) + frames.call(request.address, request.function)
        block = frames.block(request.text, request.address, request.number)
        if request.function == frames.SELECT:
            return (yield from self._select(call, block))
        return (yield from self._fast_select(call + block))

    def _ask(self, address: str, function: str, group: bool = False) -> Exchange[Block | Outcome]:
        reply = yield Transmission(EOT + frames.call(address, function), (EOT,), block=True)
        if reply is NoReply.SILENCE:
            return Outcome.SILENT
        if reply == EOT:
            return Outcome.EMPTY
        doubted = None
        for attempt in self._tries:
            if attempt:
                reply = yield Transmission(NAK, block=True)
            if isinstance(reply, Block):
                # The LRC does not cover the header: another's address is believed the second time.
                if group or reply.start.address in ("", address, doubted):
                    return reply
                doubted = reply.start.address
        yield _HANG_UP
        return Outcome.GARBLED

    def _acknowledge(self) -> Exchange[bool]:
        """True if the station signed off. One that missed the first ACK still waits for one."""
        for _ in self._tries[:2]:
            if (yield Transmission(ACK, (EOT,))) == EOT:
                return True
        return False

    def _select(self, call: bytes, block: bytes) -> Exchange[Outcome]:
        outcome, connected = Outcome.SILENT, False
        for _ in self._tries:
            if not connected:
                reply = yield Transmission(call, (ACK, NAK))
                if reply == NAK:
                    return Outcome.BUSY
                if reply != ACK:
                    continue
            reply = yield Transmission(block, (ACK, NAK))
            if reply == ACK:
                return Outcome.DONE
            connected = reply == NAK  # it awaits the block again
            if not connected:
                outcome = Outcome.UNCONFIRMED
                yield _ABANDON_BLOCK
            elif outcome is Outcome.SILENT:
                outcome = Outcome.REFUSED
        yield _HANG_UP
        return outcome

    def _fast_select(self, frame: bytes) -> Exchange[Outcome]:
        outcome = Outcome.REFUSED
        for _ in self._tries:
            reply = yield Transmission(frame, (ACK, NAK))
            if reply == ACK:
                return Outcome.DONE
            if reply != NAK:
                outcome = Outcome.UNCONFIRMED
                yield _ABANDON_BLOCK
        return outcome


def _message(block: Block, called: str) -> Message:
    text = "" if block.key else (block.start.key + block.raw).decode("ascii")
    return Message(block.start.address or called, text, block.start.number, block.key)
