"""The station's transition table, drawn for the docs."""

from termhub.polling.station import TRANSITIONS
from termhub.polling.station_state import Phase


def mermaid() -> str:
    """A state diagram with one arrow for each pair of phases, labelled `event / actions`."""
    arrows: dict[tuple[Phase, Phase], list[str]] = {}
    for row in TRANSITIONS:
        does = ", ".join(_words(action.__name__) for action in row.actions)
        label = f"{row.event} / {does}" if does else row.event
        arrows.setdefault((row.phase, row.then), []).append(label)
    lines = [f"[*] --> {Phase.IDLE.name}"]
    lines += [f"{a.name} --> {b.name}: {'<br>'.join(labels)}" for (a, b), labels in arrows.items()]
    return "stateDiagram-v2\n" + "".join(f"    {line}\n" for line in lines)


def _words(name: str) -> str:
    words = name.strip("_").split("_")
    return " ".join(word.upper() if word in ("ack", "nak", "eot") else word for word in words)
