"""The short cut for an echo leaves the state that the parser would, and tells the truth."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import termhub
from termhub.terminals.registry import MODEL_NAMES, find_model
from termhub.terminals.screen import ATTRIBUTES
from tests.support.cases import all_cases, run_case
from tests.support.streams import steps

ATTRS = sum(ATTRIBUTES.values())
CASES = all_cases()

pytestmark = pytest.mark.parametrize("name", MODEL_NAMES)


def copy_of(terminal):
    copy = type(terminal)(terminal.model, terminal.switches)
    copy.printer_busy = terminal.printer_busy
    copy.restore(terminal.save())
    copy.work()
    copy.take_sent(), copy.take_printed()
    return copy


def check_echoes(terminal, text=b"a~#"):
    """Returns how many took the short cut."""
    quick, plain = copy_of(terminal), copy_of(terminal)
    taken = 0
    for code in (bytes([code]) for code in text):
        before = plain.snapshot()
        plain.receive(code)
        if cell := quick.take_echo(code):
            taken += 1
            screen, row, column = plain.snapshot(), cell.row, cell.column
            assert (before.cursor, screen.cursor) == ((row, column), (row, column + 1))
            assert screen.cells[row][column] == cell.character
            assert screen.attrs[row][column] & ATTRS == cell.attr & ATTRS
            assert not (screen.bitmap or screen.labels or plain.to_host or plain.to_printer)
        else:
            quick.receive(code)
        assert (quick.state, quick.bells) == (plain.state, plain.bells)
        assert quick.history == plain.history
        assert quick.take_sent() == plain.take_sent()
        assert quick.take_printed() == plain.take_printed()
    return taken


def test_an_ordinary_echo_takes_it_up_to_the_last_column(name):
    terminal = termhub.create_terminal(name)
    terminal.receive(b"a line that is long enough to fill the Delta's memory\r\n" * 100 + b"$ ")
    terminal.type("LS")
    columns = terminal.snapshot().columns
    assert check_echoes(terminal, b"X" * (columns - 2)) == columns - 3


@settings(max_examples=60)
@given(st.data())
def test_after_any_input(name, data):
    terminal = termhub.create_terminal(name)
    for method, argument in data.draw(steps(find_model(name))):
        getattr(terminal, method)(argument)
        check_echoes(terminal, data.draw(st.text("aZ ~#_[\r\x7f\x1b", max_size=4)).encode())


def test_in_every_mode_that_the_manuals_cases_reach(name):
    taken = []
    for case in CASES:
        if case.model == name:
            run_case(case, probe=lambda terminal: taken.append(check_echoes(terminal)))
    assert any(taken)
