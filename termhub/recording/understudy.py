"""The recorder's own copy of a terminal, which gets only what is recorded.

The real terminal's screen, function keys and replies may all hold what the operator typed. So
the states in headers, the text log and the test of which replies may be kept all come from the
copy. It cannot give away what it was never given, and it is just what a replay will be.
"""

import contextlib
from collections import deque
from typing import Any

import msgspec
from msgspec import inspect

from termhub.terminals.terminal import Terminal


def understudy(terminal: Terminal[Any, Any], *, whole: bool) -> Terminal[Any, Any]:
    """Unless it is `whole` the copy has the terminal's modes, and none of its text."""
    copy = terminal.model.terminal(terminal.model, terminal.switches)
    copy.xonxoff, copy.baud = terminal.xonxoff, terminal.baud
    copy.history = deque()  # the transcript empties it
    if whole:
        copy.restore(terminal.save())
    else:
        with contextlib.suppress(ValueError):  # the modes may not suit an empty page
            copy.restore(msgspec.msgpack.encode(_modes(terminal.state, copy.state)))
    copy.to_host.clear()
    return copy


def _modes(state: Any, blank: Any) -> Any:
    """`blank`, with the flags, numbers and choices of `state`."""
    info = inspect.type_info(type(blank))
    assert isinstance(info, inspect.StructType)
    kept = {}
    for field in info.fields:
        value, default = getattr(state, field.name), getattr(blank, field.name)
        kind = field.type.type if isinstance(field.type, inspect.Metadata) else field.type
        if isinstance(value, int | float) or isinstance(kind, inspect.LiteralType):
            kept[field.name] = value
        elif isinstance(kind, inspect.StructType) and not _is_memory(value):
            kept[field.name] = _modes(value, default)
    return msgspec.structs.replace(blank, **kept)


def _is_memory(part: msgspec.Struct) -> bool:
    """The numbers in a page or a buffer make sense only beside its contents."""
    return any(isinstance(v, bytes | bytearray | list) for v in msgspec.structs.astuple(part))
