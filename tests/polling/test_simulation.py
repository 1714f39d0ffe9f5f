"""A seeded day in a lab: noise, busy operators, repeated texts, failed sends and restarts.

The rule: each send that returns was shown exactly once, and each message that a till sends
arrives once. The exceptions are those that docs/polling.md lists. `Noise` leaves out the flips that
cannot be detected, and a message that was on its way at a restart may come once more for each.
A till's first message after power-on can pass for a repeat of the last, by its number and text.
"""

import random
from collections import Counter

import msgspec
import pytest

from termhub.polling import requests
from termhub.polling.center import Center
from termhub.polling.requests import Message, Request
from termhub.polling.station_state import StationState
from tests.polling.equipment import Bare
from tests.polling.test_noisy_line import Noise
from tests.polling.wire import Wire

TEXTS = [b"SAME", b"SAME", b"SAME", b"OTHER", b"\x1cA\x1f\x1cFORM"]


class Till(Bare):
    """It has at most one message and one send under way, so that each can be accounted for."""

    def __init__(self, address, **personality):
        super().__init__(address, **personality)
        self.address = address
        self.message, self.arrived, self.may_arrive = None, 0, 0
        self.send, self.may_show = None, 0
        self.last, self.switched_on = None, False  # the last that arrived; none sent since power-on
        self.away = 0  # steps for which its cable stays out


class Day:
    def __init__(self, seed):
        self.random, self.tally, noise = random.Random(seed), Counter(), Noise(seed)
        self.tills = [
            Till(address, b=b, c=c)
            for address, b, c in [
                ("AA", 0x41, 9),
                ("AC", 0x45, 1),
                ("AE", 0x49, 9),
                ("AG", 0x41, 3),
            ]
        ]
        self.wire = Wire(self.tills, down=noise, up=noise, numbered=True, retries=2, busy_timeout=1)

    def chance(self, share):
        return self.random.random() < share

    def step(self):
        for till, drop in zip(self.tills, self.wire.drops, strict=True):
            self.operate(till)
            self.send_to(till)
            till.away = self.random.randrange(60) if self.chance(0.001) else max(0, till.away - 1)
            drop.connected = not till.away
            if self.chance(0.001):
                self.restart_hub(till)
            if self.chance(0.0005):
                self.switch_off_and_on(till)
        self.wire.step()
        self.account()
        if self.chance(0.002):
            self.restart_center()

    def operate(self, till):
        if till.message and not till.state.traffic:
            least = 0 if till.switched_on and till.last == (0, till.message) else 1
            assert least <= till.arrived <= till.may_arrive, f"{till.arrived} from {till.address}"
            self.tally["messages"] += 1
            till.message, till.switched_on = None, False
        if self.chance(0.02):
            till.station.set_local(not till.station.local)
        if self.chance(0.01):
            till.buffer_busy = not till.buffer_busy
        if not till.message and self.chance(0.03):
            till.message, till.arrived, till.may_arrive = self.random.choice(TEXTS), 0, 1
            till.station.submit(till.message)

    def send_to(self, till):
        if not till.send and self.chance(0.2):
            assert till.shown + till.printed == [], "shown after its send was over"
            text = self.random.choice(TEXTS)
            if self.chance(0.3):
                till.send = requests.printout(till.address, text)
            else:
                till.send = requests.select(till.address, text, fast=self.chance(0.4))
            till.may_show = 1
            self.wire.center.submit(till.send)

    def account(self):
        events, self.wire.events = self.wire.events, []
        for event in events:
            if isinstance(event, Message):
                till = next(till for till in self.tills if till.address == event.station)
                assert event.text.encode() == till.message, "a message that nobody sent"
                till.arrived += 1
                till.last = (event.number, till.message)
            elif isinstance(event, Request):
                self.settle(next(till for till in self.tills if till.send is event), event.error)

    def settle(self, till, error):
        send, outputs = till.send, [till.shown, till.printed]
        right, wrong = reversed(outputs) if isinstance(send, requests.Printout) else outputs
        assert not wrong and set(right) <= {send.text}
        if error:
            assert len(right) <= (till.may_show if "may have arrived" in str(error) else 0), error
        else:
            assert 1 <= len(right) <= till.may_show, f"shown {len(right)} times"
        self.tally["failed" if error else "sends"] += 1
        till.send = None
        right.clear()

    def restart_hub(self, till):
        till.state = msgspec.msgpack.decode(msgspec.msgpack.encode(till.state), type=StationState)
        till.station.forget_center()
        self.tally["hub restarts"] += 1

    def switch_off_and_on(self, till):
        """It forgets its own message and the last number that it took, and counts from 0 again."""
        till.state, till.message, till.switched_on = StationState(), None, True
        till.may_show += len(till.shown + till.printed) > 0
        self.tally["power cycles"] += 1

    def restart_center(self):
        """It forgets a message that it has taken, and whose station has not heard the ACK."""
        self.wire.center = Center(self.wire.center.settings)
        for till in self.tills:
            self.wire.center.add_station(till.address)
            till.may_arrive += till.arrived > 0
            if till.send:
                self.settle(till, "it may have arrived")
        self.tally["center restarts"] += 1


@pytest.mark.parametrize("seed", range(4))
def test_every_send_that_returns_is_shown_once_and_every_message_arrives_once(seed):
    day = Day(seed)
    for _ in range(10_000):
        day.step()
    assert len(day.tally) == 6 and day.tally["messages"] > 300 < day.tally["sends"], day.tally
