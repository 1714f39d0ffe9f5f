"""A terminal wired straight to a line, in this process, with no daemon."""

import contextlib
import tempfile
from collections.abc import AsyncGenerator, AsyncIterator
from pathlib import Path
from typing import Any

import msgspec

from termhub.access.control.registry import Call, perform
from termhub.access.control.server import owner
from termhub.hub.config.schema import Config
from termhub.hub.hub import Hub
from termhub.scripting.client import AsyncClient, AsyncSession


class LocalTransport:
    def __init__(self, call: Call) -> None:
        self._call = call

    def request(self, op: str, arguments: dict[str, Any]) -> AsyncGenerator[Any, None]:
        return perform(self._call, op, msgspec.to_builtins(arguments, enc_hook=str))


@contextlib.asynccontextmanager
async def private_hub() -> AsyncIterator[Call]:
    """A hub with no way in, which keeps nothing."""
    with tempfile.TemporaryDirectory(prefix="termhub-") as folder:
        hub = Hub(Config(state_dir=Path(folder)))
        try:
            await hub.start()
            yield Call(hub, owner("local"))
        finally:
            await hub.stop()


@contextlib.asynccontextmanager
async def open_session_async(model: str, /, **settings: Any) -> AsyncIterator[AsyncSession]:
    """`async with open_session_async("adm42", command=["./host"]) as session:`

    The keywords are the keys that a session has in the configuration.
    """
    async with private_hub() as call:
        yield await AsyncClient(LocalTransport(call)).new("terminal", model, **settings)
