"""Which field of a form each of a session's problems is about."""

import re
from collections.abc import Iterable

from termhub.config.schema import SessionConfig

# Those about the table as a whole name a key, in back quotes or first of all.
_KEY = re.compile(r"`(\w+)`|^(\w+)(?=:| is missing)")
_SUBJECTS = {"program": "command", "bus": "line"}


def by_field(session: str, problems: Iterable[str]) -> dict[str, str]:
    """The key is "" for a problem that is no one field's."""
    fields: dict[str, str] = {}
    for problem in problems:
        if problem.startswith(f"{session}."):
            key, _, text = problem.removeprefix(f"{session}.").partition(": ")
        else:
            text = problem.removeprefix(f"{session}: ")
            named = [
                *map("".join, _KEY.findall(text)),
                *(_SUBJECTS.get(w, "") for w in text.split()),
            ]
            key = next((each for each in named if each in SessionConfig.__struct_fields__), "")
        fields[key] = "; ".join(filter(None, (fields.get(key), text)))
    return fields
