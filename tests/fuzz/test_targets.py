"""Keeps the fuzzer's targets working. Each asserts what must hold of any input."""

import random

import pytest

from tests.fuzz.targets import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_a_target_takes_random_bytes(name):
    chance = random.Random(name)
    for _ in range(20):
        TARGETS[name](chance.randbytes(chance.randrange(200)))
