"""Programs keep working: all that a release offered is still offered, on the same terms."""

from pathlib import Path

import pytest

from tests.released.surface import surface

RELEASES = sorted(Path(__file__).parent.glob("*.txt"))


def breaks(released, current):
    """Promises that have gone, and new demands made by something that was released."""
    gone = {f"gone: {fact}" for fact in released - current if " requires " not in fact}
    demands = (fact for fact in current - released if " requires " in fact)
    return gone | {f"new: {fact}" for fact in demands if fact.split(" requires ")[0] in released}


def test_the_released_surface_is_kept():
    assert RELEASES
    current = surface()
    for release in RELEASES:
        assert sorted(breaks(set(release.read_text().splitlines()), current)) == [], release.name


@pytest.mark.parametrize(
    ("removed", "added", "broken"),
    [
        ((), ("f takes c", "f defaults c to 0", "g", "g requires x"), False),
        (("f requires a",), ("f defaults a to 0",), False),
        (("f takes a",), (), True),
        (("f defaults b to 1",), ("f defaults b to 2",), True),
        ((), ("f takes c", "f requires c"), True),
    ],
)
def test_what_counts_as_a_break(removed, added, broken):
    released = {"f", "f takes a", "f requires a", "f takes b", "f defaults b to 1"}
    assert bool(breaks(released, released.difference(removed).union(added))) == broken
