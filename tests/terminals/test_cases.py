"""Runs tests/cases, and checks that they leave out no command and no key."""

import pytest

from termhub.notation import spell
from termhub.terminals.keyboard import Keyboard
from termhub.terminals.registry import built_in_packages, models_in
from tests.support.cases import all_cases, run_case

CASES = all_cases()


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.model}-{case.place}")
def test_case(case):
    run_case(case)
    run_case(case, bytewise=True)
    run_case(case, bytewise=True, stored=True)


@pytest.mark.parametrize("package", built_in_packages())
def test_every_command_and_key_has_a_case(package, monkeypatch):
    models = models_in(package)
    untried = set()

    def watched(entry, action):
        def note(*arguments):
            untried.discard(entry)
            action(*arguments)

        untried.add(entry)
        return note

    for table in {table for model in models for table in model.tables}:
        monkeypatch.setattr(table, "decoded", {})
        for code, action in table.actions.items():
            monkeypatch.setitem(
                table.actions, code, watched(f"{table.name}: {spell(code)}", action)
            )

    find = Keyboard.find
    untried |= {f"key {key.name}" for model in models for key in model.keyboard.keys}

    def watched_find(keyboard, name):
        key = find(keyboard, name)
        untried.discard(f"key {key.name}")
        return key

    monkeypatch.setattr(Keyboard, "find", watched_find)
    for case in CASES:
        if case.model in [model.name for model in models]:
            run_case(case, bytewise=True)
    assert sorted(untried) == []
