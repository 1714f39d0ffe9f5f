"""Which field of a form each of a session's problems is about."""

import re
from collections.abc import Iterable

# Those about the table as a whole name a key, in back quotes or first of all.
_KEY = re.compile(r"`(\w+)`|^(\w+)(?=:| is missing)|^unknown key '(\w+)'")
_SUBJECTS = {"program": "command", "bus": "line"}


def by_field(session: str, problems: Iterable[str]) -> dict[str, str]:
    """The key is "" for a problem that is no one field's."""
    fields: dict[str, str] = {}
    for problem in problems:
        if problem.startswith(f"{session}."):
            key, _, text = problem.removeprefix(f"{session}.").partition(": ")
        else:
            text = problem.removeprefix(f"{session}: ")
            named = _KEY.search(text)
            key = next((key for word, key in _SUBJECTS.items() if word in text.split()), "")
            key = named[named.lastindex or 0] if named else key
        fields[key] = "; ".join(filter(None, (fields.get(key), text)))
    return fields
