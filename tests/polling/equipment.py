"""The least terminal that a station can live in, so that the protocol is tested by itself."""

from termhub.polling.equipment import Addresses
from termhub.polling.station import Station
from termhub.polling.station_state import StationState


class Bare:
    def __init__(self, address="AB", group_poll="", group_select="", *, b=0, c=0):
        self.state = StationState()
        self.station = Station(Addresses(address, group_poll, group_select), self)
        self.b, self.c = b, c
        self.sent = self.text = self.monitored = b""
        self.shown, self.printed = [], []
        self.beeps = 0
        self.buffer_busy = self.printing = False

    def hear(self, data):
        """Take bytes from the line, and return the reply."""
        self.station.receive(data)
        sent, self.sent = self.sent, b""
        return sent

    def station_state(self):
        return self.state

    def polling_options(self):
        return self.b

    def highest_number(self):
        return self.c

    def transmit(self, data):
        self.sent += data

    def obey_text(self, text):
        self.text += text

    def end_text(self):
        if self.text:
            self.shown.append(self.text)
        self.text = b""

    def forced_text(self, function, masked=False):
        return function.encode()

    def show_monitored(self, data):
        self.monitored += data

    def print_message(self, text):
        self.printed.append(text)

    def print_buffer_busy(self):
        return self.buffer_busy

    def printing_screen(self):
        return self.printing

    def beep(self):
        self.beeps += 1
