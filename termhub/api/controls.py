"""The session's table of controls, as operations."""

import asyncio

from termhub.api.registry import Call, operation
from termhub.session.controls import operate


@operation("line")
async def line(call: Call, session: str, action: str, state: str | None = None) -> None:
    target = call.hub.find(call.who, session)
    name = f"{action} {state or ''}"
    control = operate(
        target, name, call.who, lambda right: call.hub.require(call.who, right, session)
    )
    await asyncio.sleep(control.duration)


@operation("break")
async def send_break(call: Call, session: str) -> None:
    await line(call, session, "break")


@operation("reset")
async def reset(call: Call, session: str) -> None:
    await line(call, session, "reset")
