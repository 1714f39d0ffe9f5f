"""Waiting for a condition, never for a time."""

import asyncio
import time

TIMEOUT = 30.0


async def until(condition, explain=None, timeout=TIMEOUT):
    """Return the first true value of `condition()`; `explain()` goes into the failure."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting\n{explain() if explain else ''}"
        await asyncio.sleep(0.005)
    return value


def eventually(condition, explain=None, timeout=TIMEOUT):
    """`until`, for tests that have no event loop."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting\n{explain() if explain else ''}"
        time.sleep(0.02)
    return value
