"""Rewrites the generated parts of the docs from the tables in the code.

    uv run python docs/generate.py

A part stands between `<!-- generated: KIND ARGUMENT -->` and `<!-- end -->`.
"""

import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from msgspec import inspect

from termhub.notation import NAMES
from termhub.terminals.registry import find_model

DOCS = Path(__file__).parent
PART = re.compile(r"(<!-- generated: (\w+) ?(.*?) -->\n).*?(<!-- end -->)", re.DOTALL)


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [heads, ["---"] * len(heads), *rows]
    return "".join(
        "| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |\n" for line in lines
    )


def code(text: str) -> str:
    return f"`` {text} ``" if "`" in text else f"`{text}`"


def values(kind: inspect.Type) -> str:
    match kind:
        case inspect.LiteralType():
            return ", ".join(code(json.dumps(value)) for value in kind.values)
        case inspect.UnionType():
            return " or ".join(filter(None, map(values, kind.types)))
        case inspect.Metadata():
            return values(kind.type)
        case inspect.BoolType():
            return "`true`, `false`"
        case inspect.IntType() | inspect.FloatType():
            return "a number" if None in (kind.ge, kind.le) else f"{kind.ge} to {kind.le}"
        case inspect.StrType():
            return "text"
        case inspect.NoneType():
            return ""
    return "a table" if isinstance(kind, inspect.DictType) else "a list"


def switches(name: str) -> str:
    info = inspect.type_info(find_model(name).switches)
    assert isinstance(info, inspect.StructType)
    rows = []
    for field in info.fields:
        assert isinstance(field.type, inspect.Metadata), f"{field.name} has no description"
        unset = field.default is None or field.default is inspect.NODEFAULT
        default = "" if unset else code(json.dumps(field.default))
        meaning = (field.type.extra_json_schema or {})["description"]
        rows.append([code(field.name), values(field.type), default, meaning])
    return table(["Switch", "Values", "Default", "Meaning"], rows)


def keys(name: str) -> str:
    rows = [[key.name, ", ".join(key.bindings), key.does] for key in find_model(name).keyboard.keys]
    return table(["Key", "Modern key", "Does"], rows)


def commands(name: str) -> str:
    def spelled(data: bytes) -> str:
        return " ".join(NAMES.get(byte, "SP" if byte == 0x20 else chr(byte)) for byte in data)

    parts = []
    for mode in find_model(name).tables:
        rows = [
            [f"{code(spelled(row.code))} {row.shown}".strip(), row.code.hex(" ").upper(), row.does]
            for row in mode.commands
        ]
        if rows:
            parts.append(f"### {mode.name}\n\n" + table(["Command", "Hex", "Does"], rows))
    return "\n".join(parts)


def diagram(_argument: str) -> str:
    from termhub.polling.diagram import mermaid

    return f"```mermaid\n{mermaid()}```\n"


MAKERS = {"switches": switches, "keys": keys, "commands": commands, "diagram": diagram}


def regenerated(text: str) -> str:
    return PART.sub(lambda part: part[1] + MAKERS[part[2]](part[3]) + part[4], text)


if __name__ == "__main__":
    import sys

    for page in map(Path, sys.argv[1:]) if sys.argv[1:] else DOCS.rglob("*.md"):
        page.write_text(regenerated(page.read_text("utf-8")), "utf-8")
