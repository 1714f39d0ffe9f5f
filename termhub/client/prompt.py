"""A panel that asks for a value."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from termhub.client.panels import Item, Picker


class Prompt(Picker):
    """The usual values, each with a label; or else whatever is typed."""

    max_length = 500

    def __init__(
        self,
        title: str,
        choices: Mapping[str, str],
        answer: Callable[[str], None],
        close: Callable[[], None],
        *,
        default: str = "",
    ) -> None:
        items = [Item(value, label, partial(answer, value)) for value, label in choices.items()]
        super().__init__(title, lambda: items, close)
        self._answer, self._hint = answer, "type or use the arrows, then Enter; Esc leaves"
        self._selected = list(choices).index(default) if default in choices else 0

    def rows(self) -> Sequence[tuple[str, Item]]:
        """What was typed comes first, unless a choice begins with it."""
        rows, text = list(super().rows()), self._filter.strip()
        if text and not any(item.key == text for _, item in rows):
            begun = any(item.key.lower().startswith(text.lower()) for _, item in rows)
            rows.insert(
                len(rows) if begun else 0, (text, Item(text, "", partial(self._answer, text)))
            )
        return rows
