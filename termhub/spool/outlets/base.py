"""What every way to a printer can do. A job is `begin`, `write` and `end`, or else `abort`."""

import asyncio
from abc import ABC, abstractmethod
from typing import Protocol

from termhub.lines import Speed
from termhub.spool.job import Job

CHOKE_TIME = 0.05  # between looks at a host that is not taking the device's replies


class Undelivered(Exception):
    """The printer did not get the job. The message is for `termhub spool list`."""


class Listener(Protocol):
    @property
    def choked(self) -> bool:
        """Leave the device's replies unread for now."""

    def device_sent(self, data: bytes) -> None: ...

    def retry_now(self) -> None:
        """The printer is back."""


class Replies(Protocol):
    def pause_reading(self) -> None: ...

    def resume_reading(self) -> None: ...


def hold_while_choked(replies: Replies, listener: Listener) -> None:
    """A session drops what a device says to a host that is far behind, so it is left unread."""

    def attr() -> None:
        if listener.choked:
            replies.pause_reading()
            asyncio.get_running_loop().call_later(CHOKE_TIME, attr)
        else:
            replies.resume_reading()

    if listener.choked:
        attr()


class Outlet(ABC):
    prints_as_it_comes = True  # a job need not have ended for it to begin

    @abstractmethod
    async def begin(self, job: Job) -> None: ...

    @abstractmethod
    async def write(self, data: bytes) -> None: ...

    @abstractmethod
    async def end(self) -> None:
        """Return once the printer has the whole job, as far as can be known."""

    @abstractmethod
    async def abort(self) -> None:
        """Give up the job that was begun, if there is one."""

    @property
    @abstractmethod
    def connected(self) -> bool:
        """Whether the device that the job began on is still there."""

    def set_speed(self, speed: Speed | None) -> None:  # noqa: B027
        """Only a line has one."""

    async def close(self) -> None:
        await self.abort()
