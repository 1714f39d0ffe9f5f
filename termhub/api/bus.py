"""Operations on buses. To watch one takes the right to watch every station on it."""

import asyncio
from collections import deque
from collections.abc import AsyncGenerator
from typing import Any

from termhub.api.registry import Call, operation
from termhub.errors import NotFound, TermhubError
from termhub.hub.bus import Bus
from termhub.polling.faults import Delay, FaultSettings, Share
from termhub.rights import Right
from termhub.validation import unknown

MAX_UNSENT = 5000  # entries kept for a slow watcher, which must never slow the line
BATCH_TIME = 0.05


def may_watch(call: Call, name: str) -> bool:
    hub = call.hub
    stations = [each.name for each in hub.sessions.values() if each.config.bus == name]
    if not stations:
        return hub.allowed(call.who, Right.ADMIN)
    return all(hub.allowed(call.who, Right.WATCH, station) for station in stations)


def find(call: Call, name: str) -> Bus:
    visible = [each for each in call.hub.buses if may_watch(call, each)]
    if name not in visible:
        raise NotFound(unknown("bus", name, visible))
    return call.hub.buses[name]


@operation("bus-list")
async def list_buses(call: Call) -> list[dict[str, Any]]:
    return [bus.describe() for name, bus in call.hub.buses.items() if may_watch(call, name)]


@operation("bus-status")
async def status(call: Call, bus: str) -> dict[str, Any]:
    return find(call, bus).describe()


@operation("bus-watch")
async def watch(call: Call, bus: str) -> AsyncGenerator[dict[str, Any], None]:
    """Batches of the analyser's `entries`, the first empty; `missed` counts those left out."""
    watched = find(call, bus)
    entries: deque[dict[str, Any]] = deque(maxlen=MAX_UNSENT)
    changed, missed = asyncio.Event(), 0

    def add(entry: dict[str, Any]) -> None:
        nonlocal missed
        missed += len(entries) == MAX_UNSENT
        entries.append(entry)
        changed.set()

    unsubscribe = watched.watch(add)
    call.hub.watchers.append(changed.set)
    try:
        while True:
            if call.hub.buses.get(bus) is not watched:
                raise TermhubError(f"the bus {bus} was reconfigured or removed")
            find(call, bus)
            batch = {"entries": list(entries), "missed": missed}
            entries.clear()
            changed.clear()
            missed = 0
            yield batch
            await changed.wait()
            await asyncio.sleep(BATCH_TIME)
    finally:
        unsubscribe()
        call.hub.watchers.remove(changed.set)


@operation("bus-fault")
async def fault(
    call: Call,
    bus: str,
    corrupt: Share = 0.0,
    drop: Share = 0.0,
    delay: Delay = 0.0,
    silence: tuple[str, ...] = (),
    seed: int = 0,
) -> dict[str, Any]:
    """Replace the bus's faults with these, and describe it."""
    call.hub.require(call.who, Right.ADMIN)
    found = find(call, bus)
    found.set_faults(
        FaultSettings(corrupt=corrupt, drop=drop, delay=delay, silence=silence, seed=seed)
    )
    return found.describe()
