"""The analyser's entries and counts, as lines of text."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from typing import Any

from termhub.polling.analyser import Entry

_COUNTS = ("polls", "selects", "sent", "received", "busy", "bad", "retries", "unanswered")


def line(entry: Entry) -> str:
    words = [entry.function]
    if entry.number is not None:
        words.append(f"#{entry.number}")
    if entry.text or entry.lrc:
        words.append(entry.text if entry.function == "function key" else f'"{entry.text}"')
    notes = [f"LRC {entry.lrc}"] if entry.lrc else []
    if entry.retry:
        notes.append(f"retry {entry.retry}")
    if entry.response_ms is not None:
        notes.append(f"{entry.response_ms:.2f} ms")
    if notes:
        words.append(f"({', '.join(notes)})")
    when = "" if entry.time is None else f"{datetime.fromtimestamp(entry.time):%T.%f}"[:-3] + "  "
    arrow = "->" if entry.sender == "center" else "<-"
    return f"{when}center {arrow} {entry.station or '**'}  {' '.join(words)}"


def table(stations: Iterable[Mapping[str, Any]]) -> Iterator[str]:
    """Each station is its `address`, perhaps `session` or `printer_of`, and its Counts."""
    rows = [["station", *_COUNTS, "mean ms", "max ms", "state"]]
    for station in stations:
        times = (station[key] for key in ("mean_ms", "max_ms"))
        printer = f"{station['printer_of']} printer" if station.get("printer_of") else ""
        name = f"{station['address']} {station.get('session', printer)}".rstrip()
        counts = (str(station[key]) for key in _COUNTS)
        rows.append([name, *counts, *("-" if ms is None else f"{ms:.2f}" for ms in times)])
        rows[-1].append(station.get("state", ""))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    stated = any(row[-1] for row in rows[1:])
    for name, *cells, state in rows:
        padded = [name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]
        yield " ".join([*padded, state if stated else ""]).rstrip()


def remarks(strays: Mapping[str, Any], noise: int) -> Iterator[str]:
    """What belongs to no station's row."""
    if strays["calls"]:
        more = strays["count"] - len(strays["addresses"])
        names = ", ".join(strays["addresses"]) + (f" and {more} more" if more else "")
        yield f"calls to no station: {strays['calls']} ({names})"
    if noise:
        yield f"noise: {noise}"


class Condenser:
    """Leaves out a poll that brings nothing, as the last poll of that address did, and a
    contention after which nothing has happened."""

    def __init__(self) -> None:
        self._poll: Entry | None = None
        self._last_answer: dict[str, str] = {}
        self._resting = False

    def take(self, entry: Entry) -> list[Entry]:
        poll, self._poll = self._poll, None
        held = [poll] if poll else []
        if entry.function == "poll":
            self._poll = entry
            return held
        if poll and entry.function in ("no traffic", "no reply"):
            if self._last_answer.get(poll.station) == entry.function:
                return []
            self._last_answer[poll.station] = entry.function
        was_resting, self._resting = self._resting, entry.function == "contention"
        return held if was_resting and self._resting else [*held, entry]

    def finish(self) -> list[Entry]:
        poll, self._poll = self._poll, None
        return [poll] if poll else []
