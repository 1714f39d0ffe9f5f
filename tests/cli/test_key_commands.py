"""`termhub keys`, and the suggestions for near misses."""

import pytest

import termhub
from tests.support.hubs import HubProcess, run_termhub


def rows(result):
    return [line.split()[:2] for line in result.stdout.splitlines()]


def test_keys_shows_what_is_in_force(tmp_path):
    assert ["<ENQ>", "Up"] in rows(run_termhub("keys", "adm42", "--keys", "wordstar"))
    with HubProcess(tmp_path, "[limits]") as hub:
        hub.run("new", "s", "adm42", "--keys", 'F5 = "HOME"', "--", "cat")
        listed = rows(hub.run("keys", "s"))
        assert ["HOME", "F5,"] in listed
        assert ["F5", "-"] in listed
        assert ["HOME", "Home"] in rows(hub.run("keys", "adm42"))


@pytest.mark.parametrize(("name", "keycap"), [("enter", "RETURN"), ("pagedown", "PAGE FWD")])
def test_a_modern_keys_name_suggests_its_keycap(name, keycap):
    with pytest.raises(termhub.UsageError, match=f"did you mean '{keycap}'"):
        termhub.create_terminal("adm42").press(name)


def test_a_file_without_its_option_suggests_the_option():
    assert "write -c hub.toml" in run_termhub("serve", "hub.toml").stderr
