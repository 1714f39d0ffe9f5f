"""A host, a line and a printer in memory, so that every run is the same."""

from termhub.lines import Line, LineStatus
from termhub.notation import XOFF, XON

IDENTIFY, IDENTITY = b"\x1bZ", b"\x1b/L"  # of an Elite 3052
READ_SIZE = 3000


class Host:
    def __init__(self):
        self.unread = bytearray()  # by the hub
        self.got = bytearray()
        self.keys = bytearray()  # those that were accepted while it was there
        self.questions = 0
        self.said_xoff = self.gone = False
        self.reads = True

    @property
    def keys_got(self):
        return self.got.replace(IDENTITY, b"").translate(None, XON + XOFF)


class MemoryLine(Line):
    """As over TCP, a hang-up waits behind the host's unread bytes, and the next call behind it."""

    status = LineStatus(False, "waiting")

    def __init__(self):
        self.hosts = []
        self.queue = bytearray()
        self.reading = self.writing = True

    def pump(self):
        """Do one thing that a line's descriptor would bring about. False if there is none."""
        host = self.hosts[0] if self.hosts else None
        if not host:
            return False
        if not self.status.up:
            self.status = LineStatus(True, "connected")
            self.listener.line_changed()
        elif self.queue and self.writing and host.reads and not host.gone:
            host.got += self.queue
            self.queue.clear()
            self.listener.line_writable()
        elif self.reading and host.unread:
            data = bytes(host.unread[:READ_SIZE])
            del host.unread[:READ_SIZE]
            self.listener.line_received(data)
        elif self.reading and host.gone:
            self.hosts.pop(0)
            self.queue.clear()
            self.status = LineStatus(False, "waiting")
            self.listener.line_changed()
        else:
            return False
        return True

    def start(self, listener):
        self.listener = listener

    def write(self, data):
        if self.status.up:
            self.queue += data

    def write_urgent(self, data):
        if self.status.up:
            self.hosts[0].got += data

    backlog = property(lambda self: len(self.queue))
    hung_up = property(lambda self: self.status.up and self.hosts[0].gone)

    def pause_reading(self):
        self.reading = False

    def resume_reading(self):
        self.reading = True

    def pause_writing(self):
        self.writing = False

    def resume_writing(self):
        self.writing = True

    async def close(self): ...
    def restart(self): ...
    def discard_output(self): ...


class Printer:
    def __init__(self):
        self.output = bytearray()
        self.full = False

    trouble = property(lambda self: "out of paper" * self.full)

    def take(self, output):
        self.output += b"".join(printed.data for printed in output)

    def set_speed(self, change): ...

    def set_two_way(self, on): ...
