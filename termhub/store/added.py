"""An `.added` file: a session made with `termhub new`, as JSON."""

import json
import sys
from pathlib import Path
from typing import Any

import msgspec

from termhub.config.loader import read_session
from termhub.config.schema import SessionConfig
from termhub.config.writer import as_table
from termhub.store.envelope import Unusable


class Added(msgspec.Struct):
    number: int  # sessions are listed, and chained on a bus, in this order
    keys: dict[str, Any]  # as they would be in the configuration


def encode(number: int, config: SessionConfig) -> bytes:
    """With the standard library, which can spell a path that is not UTF-8."""
    return json.dumps({"number": number, "keys": as_table(config)}).encode()


def decode(contents: bytes) -> Added:
    try:
        return msgspec.convert(json.loads(contents), Added)
    except (ValueError, RecursionError) as error:
        raise Unusable(f"is damaged ({error})") from None


def configure(name: str, keys: dict[str, Any], base: Path) -> SessionConfig:
    """Raises ConfigError. A program or folder that has gone missing is no error here: the session
    opens with its screen, and its line says what is wrong."""
    checked = _with_stand_in(keys)
    if isinstance(printer := keys.get("printer"), dict):
        checked["printer"] = _with_stand_in(printer)
    config = read_session(name, checked, base)
    changes = _program(keys)
    if config.printer and isinstance(printer, dict):
        changes["printer"] = msgspec.structs.replace(config.printer, **_program(printer))
    return msgspec.structs.replace(config, **changes)


def _program(keys: dict[str, Any]) -> dict[str, Any]:
    command, cwd = keys.get("command"), keys.get("cwd")
    if not (command and isinstance(command, list)):
        return {}
    return {"command": tuple(map(str, command)), "cwd": Path(str(cwd)) if cwd else None}


def _with_stand_in(keys: dict[str, Any]) -> dict[str, Any]:
    return keys | {"command": [sys.executable], "cwd": "/"} if _program(keys) else dict(keys)
