"""Runs tests/cases, and checks that they leave out no command and no key."""

import pytest

from termhub.notation import spell
from termhub.terminals.keyboard import Keyboard
from termhub.terminals.registry import PACKAGES, find_model
from tests.support.cases import all_cases, run_case

CASES = all_cases()


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.model}-{case.place}")
def test_case(case):
    run_case(case)
    run_case(case, bytewise=True)
    run_case(case, bytewise=True, stored=True)


@pytest.mark.parametrize("package", PACKAGES)
def test_every_command_and_key_has_a_case(package, monkeypatch):
    models = [find_model(name) for name in PACKAGES[package]]
    untried = set()

    def watched(entry, action):
        def note(*arguments):
            untried.discard(entry)
            action(*arguments)

        untried.add(entry)
        return note

    for table in {table for model in models for table in model.tables}:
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
        if case.model in PACKAGES[package]:
            run_case(case, bytewise=True)
    assert sorted(untried) == []
