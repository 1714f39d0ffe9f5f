"""A center and its stations on a line that takes no time, with a clock that jumps."""

import math

from termhub.polling.center import Center, Settings
from termhub.polling.chain import Chain, Drop


class Wire:
    def __init__(self, stations, *, poll=True, down=None, up=None, **settings):
        """`down` and `up` say what arrives of a frame from the center, and from a station."""
        self.drops, self.chain, self.replies = [], Chain(), []
        for bare in stations:
            self.plug_in(bare)
        self.center = Center(Settings(**settings))
        self.down, self.up = down or bytes, up or bytes
        self.now = 0.0
        self.events, self.said = [], []
        for bare in stations if poll else ():
            self.center.add_station(bare.station.addresses.poll)

    def plug_in(self, bare):
        self.drops.append(Drop(bare.station, lambda data: self.replies.append(bare.hear(data))))
        self.chain.arrange(self.drops)

    def step(self):
        self.center.advance(self.now)
        frame = self.center.take_sent()
        if frame:
            self.said.append(frame)
            frame = self.down(frame)
        self.chain.receive(frame)
        replies, self.replies = self.replies, []
        if reply := b"".join(self.up(reply) for reply in replies if reply):
            self.center.receive(reply, self.now)
        else:
            assert self.center.deadline > self.now, "the center would spin"
            self.now = self.center.deadline if self.center.deadline < math.inf else self.now + 1
        self.events += self.center.take_events()

    def run(self, until, steps=5000):
        for _ in range(steps):
            if until():
                return
            self.step()
        raise AssertionError(f"not done after {self.said[-10:]}")

    def run_for(self, seconds):
        end = self.now + seconds
        self.run(lambda: self.now >= end, 100_000)

    def do(self, request):
        self.center.submit(request)
        self.run(lambda: request in self.events)
        return request


def once(frame, becomes):
    """A line that damages the first such frame."""
    left = [becomes]
    return lambda data: left.pop() if left and data == frame else data
