"""Blanked fields hold passwords, which those who may only watch must not read on the bus."""

from collections import deque

from termhub.notation import NUL, spell
from termhub.polling.analyser import Entry
from termhub.polling.station_state import Traffic

HIDDEN = "(hidden)"
MAX_REMEMBERED = 256
MIN_LENGTH = 3  # a shorter one would be found in every message


class Masker:
    def __init__(self) -> None:
        self._replies: list[Traffic] = []  # with blanked text, since the center last spoke
        self._remembered: deque[str] = deque(maxlen=MAX_REMEMBERED)

    def station_sent(self, message: Traffic) -> None:
        if message not in self._replies:
            self._replies.append(message)
        pairs = zip(message.text, message.masked, strict=False)
        for run in bytes(0 if code == shown else code for code, shown in pairs).split(NUL):
            if len(run := run.strip()) >= MIN_LENGTH and spell(run) not in self._remembered:
                self._remembered.append(spell(run))

    def center_spoke(self) -> None:
        self._replies.clear()

    def masked(self, entry: Entry) -> str | None:
        """What a watcher gets in place of the entry's text, if they must not have that."""
        if entry.text and entry.sender == "center":  # it may send a password back
            return HIDDEN if any(each in entry.text for each in self._remembered) else None
        if entry.text and self._replies:  # in a damaged reply, no place can be trusted
            whole = (each for each in self._replies if spell(each.text) == entry.text)
            return next((spell(each.masked) for each in whole), HIDDEN)
        return None
