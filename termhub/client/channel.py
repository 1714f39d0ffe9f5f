"""An operator's connection, whatever carries it."""

import asyncio
from typing import Protocol, cast

DEFAULT_SIZE = (24, 80)
MAX_SIZE = (300, 1000)


class Handler(Protocol):
    def received(self, data: bytes) -> None: ...

    def resized(self, rows: int, columns: int) -> None: ...

    def break_received(self) -> None: ...

    def writable(self) -> None: ...

    def closed(self) -> None: ...


class Channel(Protocol):
    @property
    def term(self) -> str: ...

    @property
    def size(self) -> tuple[int, int]:
        """Rows and columns as the client gave them; 0 if it did not."""

    @property
    def buffered(self) -> int:
        """Bytes that have been written and have not left."""

    def attach(self, handler: Handler) -> None:
        """Send what happens from now on to `handler`, in place of any earlier one."""

    def write(self, data: bytes) -> None: ...

    def pause_reading(self) -> None: ...

    def resume_reading(self) -> None: ...

    def close(self) -> None:
        """After what is buffered has gone."""

    def abort(self) -> None: ...


def window_size(channel: Channel) -> tuple[int, int]:
    rows, columns = channel.size
    return (
        min(rows or DEFAULT_SIZE[0], MAX_SIZE[0]),
        min(columns or DEFAULT_SIZE[1], MAX_SIZE[1]),
    )


def hang_up(channel: Channel, message: str = "", grace: float = 30) -> None:
    """Close, and do not wait for ever for a client that does not read."""
    if message:
        channel.write(f"\r\n[termhub: {message}]\r\n".encode())
    channel.close()
    if channel.buffered:
        asyncio.get_running_loop().call_later(grace, channel.abort)


class NullHandler:
    """A handler that does nothing, to build others on."""

    def received(self, data: bytes) -> None:
        pass

    def resized(self, rows: int, columns: int) -> None:
        pass

    def break_received(self) -> None:
        pass

    def writable(self) -> None:
        pass

    def closed(self) -> None:
        pass


class SocketChannel(asyncio.Protocol):
    """A channel that is nothing but a stream of bytes."""

    term = ""
    size = (0, 0)

    def __init__(self) -> None:
        self.handler: Handler = NullHandler()
        self.transport: asyncio.Transport

    @property
    def buffered(self) -> int:
        return self.transport.get_write_buffer_size()

    def attach(self, handler: Handler) -> None:
        self.handler = handler

    def write(self, data: bytes) -> None:
        if not self.transport.is_closing():
            self.transport.write(data)

    def pause_reading(self) -> None:
        self.transport.pause_reading()

    def resume_reading(self) -> None:
        self.transport.resume_reading()

    def close(self) -> None:
        self.transport.close()

    def abort(self) -> None:
        self.transport.abort()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        self.handler.received(data)

    def resume_writing(self) -> None:
        self.handler.writable()

    def connection_lost(self, exc: Exception | None) -> None:
        self.handler.closed()
