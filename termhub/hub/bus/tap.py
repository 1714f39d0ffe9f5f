"""One station's connection to a bus, which its session takes for a line of its own."""

from typing import TYPE_CHECKING

from termhub.lines import Line, LineListener, LineStatus
from termhub.polling.chain import Drop
from termhub.polling.station import Station

if TYPE_CHECKING:
    from termhub.hub.bus.bus import Bus


class Tap(Line):
    """The line is shared, so a station can neither restart it, stop it nor change its speed."""

    listener: LineListener | None = None

    def __init__(self, bus: "Bus", name: str, station: Station) -> None:
        self.name = name
        self.address_on_bus = station.addresses.poll
        self.drop = Drop(station, self._hear)
        self.speed = bus.line.speed
        self.paused = False  # its session has all the input that it can hold
        self.stuck = False  # and has had for so long that the bus goes on without it
        self._bus = bus
        self.follow_line()

    def follow_line(self) -> None:
        status = self._bus.line.status
        self.status = LineStatus(status.up, f"bus {self._bus.name}: {status.text}")

    def _hear(self, data: bytes) -> None:
        if self.listener:
            self.listener.line_received(data)

    def start(self, listener: LineListener) -> None:
        self.listener = listener
        self.follow_line()
        self._bus.join(self)

    async def close(self) -> None:
        self.listener = None
        self.status = LineStatus(False, "closed")
        self._bus.leave(self)

    def write(self, data: bytes) -> None:
        if self.listener and self.drop.connected:
            self._bus.reply(data)

    def write_urgent(self, data: bytes) -> None:
        """XON and XOFF have no place on a polled line."""

    @property
    def backlog(self) -> int:
        return self._bus.line.backlog

    def pause_reading(self) -> None:
        self.paused = True
        self._bus.regulate()

    def resume_reading(self) -> None:
        self.paused = self.stuck = False
        self._bus.regulate()

    def restart(self) -> None: ...

    def discard_output(self) -> None: ...

    def pause_writing(self) -> None: ...

    def resume_writing(self) -> None: ...
