"""Waiting for something to become true of a session."""

import asyncio
from collections.abc import Callable

from termhub.errors import NotFound
from termhub.session.base import Session


async def until(session: Session, condition: Callable[[], object]) -> None:
    """The condition is tried now and after each change."""
    changed = asyncio.Event()
    session.watchers.append(changed.set)
    try:
        while not condition():
            if session.closed:
                raise NotFound(f"the session {session.name} was closed")
            changed.clear()
            await changed.wait()
    finally:
        session.watchers.remove(changed.set)
