"""Operations that do what an operator does at the keyboard."""

import asyncio
from collections.abc import AsyncGenerator
from functools import partial
from typing import Any

from termhub.api.registry import Call, operation
from termhub.api.screens import terminal_of
from termhub.errors import NotFound, Refused, UsageError
from termhub.logs import audit
from termhub.rights import Right
from termhub.session.input import Paste
from termhub.session.terminal import TerminalSession
from termhub.session.waiting import until
from termhub.terminals.keyboard import Key
from termhub.terminals.screen import Field
from termhub.validation import fold, unknown

MAX_KEYS = 1000
_REPORT_EVERY = 0.2


async def _follow(call: Call, name: str, text: str, verbatim: bool) -> AsyncGenerator[Paste, None]:
    """Type text, now and then saying how far that has got. It stops if the caller goes away."""
    input = call.hub.find(call.who, name, Right.OPERATE).input
    permit = partial(call.hub.require, call.who, Right.OPERATE, name)
    paste = input.paste(text, permit, verbatim=verbatim)
    try:
        while not paste.done.done():
            yield paste
            await asyncio.wait([paste.done], timeout=_REPORT_EVERY)
    finally:
        input.withdraw(paste)
    if reason := paste.done.result():
        raise Refused(reason)
    yield paste


@operation("type")
async def type_text(call: Call, session: str, text: str) -> None:
    async for _ in _follow(call, session, text, verbatim=True):
        pass


@operation("paste")
async def paste_text(call: Call, session: str, text: str) -> AsyncGenerator[dict[str, int], None]:
    following = _follow(call, session, text, verbatim=False)
    try:
        async for paste in following:
            yield {"typed": paste.typed, "total": len(paste.text)}
    finally:
        await following.aclose()


@operation("press")
async def press(call: Call, session: str, keys: list[str]) -> None:
    target = terminal_of(call, session, Right.OPERATE)
    if len(keys) > MAX_KEYS:
        raise UsageError(f"at most {MAX_KEYS} keys can be pressed in one call")
    for key in [target.terminal.model.keyboard.find(name) for name in keys]:
        await until(target, partial(_may_strike, target, key))
        terminal_of(call, session, Right.OPERATE).strike(key)
        await asyncio.sleep(0)


def _may_strike(target: TerminalSession, key: Key[Any]) -> bool:
    return not target.input.busy or target.overtakes_paste(key)


@operation("fill")
async def fill(call: Call, session: str, label: str, text: str) -> None:
    """Tab to the field and type over it, as an operator would."""
    target = terminal_of(call, session, Right.OPERATE)
    await until(target, lambda: not target.input.busy)
    target = terminal_of(call, session, Right.OPERATE)
    fields = target.snapshot().fields
    field = _labelled(fields, label)
    if len(text) > field.length or not text.isprintable():
        raise UsageError(f"the field {label!r} takes up to {field.length} printable characters")
    target.check_typable(text)
    tab = target.terminal.model.keyboard.find("TAB")
    for key in (
        [tab] * len(fields) + [target.terminal.model.keyboard.find("HOME")] + [tab] * len(fields)
    ):
        if target.snapshot().cursor == (field.row, field.column):
            await type_text(call, session, text.ljust(len(field.text)))
            return
        sent = target.bytes_out
        target.strike(key)
        if target.bytes_out != sent:
            raise Refused("the terminal sends its keys to the host: it is not in a block mode")
    raise Refused(f"TAB does not reach the field {label!r}")


def _labelled(fields: tuple[Field, ...], label: str) -> Field:
    def bare(text: str) -> str:
        return fold(text.strip(" :[]().>"))

    found = [field for field in fields if bare(field.label) == bare(label)]
    found = found or [field for field in fields if bare(label) in bare(field.label)]
    if len(found) > 1:
        rows = ", ".join(str(field.row) for field in found)
        raise UsageError(f"{label!r} is the label of several fields, in rows {rows}")
    if not found:
        raise NotFound(unknown("field", label, [field.label for field in fields if field.label]))
    return found[0]


@operation("break")
async def send_break(call: Call, session: str) -> None:
    call.hub.find(call.who, session, Right.OPERATE).send_break()


@operation("reset")
async def reset(call: Call, session: str) -> None:
    target = terminal_of(call, session, Right.OPERATE)
    audit.info("%s reset %s", call.who, session)
    target.reset()
