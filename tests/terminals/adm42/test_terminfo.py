import pytest

import termhub
from termhub.terminals.registry import find_model
from tests.support.ncurses import check_drawing, compile_entries
from tests.support.programs import require
from tests.support.running import running


@pytest.fixture
def terminfo(tmp_path):
    return compile_entries(find_model("adm42"), tmp_path)


@pytest.mark.parametrize("seed", [1, 2, 3, 4])
def test_ncurses_draws_through_our_entry(seed, terminfo, tmp_path):
    terminal = termhub.create_terminal("adm42")
    check_drawing(terminal, "adm42", terminfo, tmp_path, attrs=["dim"], seed=seed)


def test_dialog_takes_the_arrows_and_shows_its_selection(terminfo):
    items = ["one", "two", "three"]

    def selected(wanted):
        def condition(screen):
            attrs = {
                item: screen.attributes(row, line.index(item))
                for item in items
                for row, line in enumerate(screen.lines)
                if item in line
            }
            attr = attrs.get(wanted)
            return len(attrs) == len(items) and list(attrs.values()).count(attr) == 1

        return condition

    terminal = termhub.create_terminal("adm42")
    menu = [require("dialog"), "--menu", "Pick", "12", "40", "4"]
    menu += [word for tag, item in zip("abc", items, strict=True) for word in (tag, item)]
    with running(terminal, *menu, TERMINFO=terminfo, HOME=terminfo) as shows:
        shows(lambda screen: "Cancel" in "".join(screen.lines))
        for key, item in [("DOWN", "two"), ("DOWN", "three"), ("UP", "two")]:
            terminal.press(key)
            shows(selected(item))


def test_vim_takes_the_arrows(terminfo):
    terminal = termhub.create_terminal("adm42")
    vim = [require("vim"), "-n", "-N", "-u", "NONE"]
    with running(terminal, *vim, TERMINFO=terminfo, HOME=terminfo) as shows:
        shows(lambda screen: screen.lines[22] == "~")
        terminal.type("iabc\rdef")
        terminal.press("UP")
        terminal.type("X")
        shows(lambda screen: screen.lines[:3] == ("abcX", "def", "~"))
