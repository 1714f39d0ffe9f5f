"""A key's echo goes to the typist without a frame, and the window comes out as with frames."""

import asyncio
import random

import pytest

from termhub.terminals.registry import PACKAGES
from tests.support.hubs import daemon_for, host_of
from tests.support.operators import Desk
from tests.support.waiting import PATIENCE, until

CONFIG = "".join(f'[sessions.{m}]\nmodel = "{m}"\nline = "listen://0"\n' for m in PACKAGES) + (
    '[sessions.secret]\nmodel = "adm42"\nline = "listen://0"\nswitches = { blank_fields = true }'
)
ROOMY = (30, 100)


@pytest.fixture
async def hub(tmp_path):
    async with daemon_for(tmp_path, CONFIG) as daemon:
        yield daemon.hub


def echo(desk, session, key):
    """With no turn of the loop between, so the echo is in time."""
    desk.send(key)
    session.line_received(key.encode())


def paint_now(*desks):
    for desk in desks:
        desk.visit.window.expect_answer()
    desks[0].visit.seat.session.changed()


def picture(desk):
    screen = desk.screen
    cells = [[screen.buffer[y][x] for x in range(screen.columns)] for y in range(screen.lines)]
    return cells, screen.cursor.hidden or (screen.cursor.y, screen.cursor.x)


@pytest.mark.parametrize("model", PACKAGES)
async def test_the_typist_is_sent_the_character_alone_and_others_follow(hub, model):
    session = hub.sessions[model]
    host = await host_of(session)
    input, other = Desk(hub, model), Desk(hub, model)
    other.send("A")  # keys dismiss the notices
    echo(input, session, "B")
    echo(input, session, "C")
    paint_now(input, other)
    other.visit.window.expect_answer()
    del input.output[:], other.output[:]
    echo(input, session, "D")
    assert (input.output, other.output) == (b"D", b"")
    assert session.snapshot().lines[0] == "BCD"
    await other.expect("BCD")
    assert input.output == b"D"
    await until(lambda: host.received == b"ABCD")


async def test_what_is_typed_in_a_blank_field_never_leaves_the_hub(hub):
    session = hub.sessions["secret"]
    await host_of(session)
    desk = Desk(hub, "secret", size=ROOMY)
    session.line_received(b"Password:\x1bG1")
    paint_now(desk)
    for key in "###":
        echo(desk, session, key)
    paint_now(desk)
    assert "###" in session.snapshot().lines[0]
    assert b"#" not in desk.output


async def test_an_echo_stays_out_of_the_menu(hub):
    session = hub.sessions["adm42"]
    await host_of(session)
    desk = Desk(hub, "adm42", size=(8, 30))
    session.line_received(b"\r\n\r\n\r\n          ")
    paint_now(desk)
    desk.send("#")
    desk.send("\x1c")
    menu = desk.text
    session.line_received(b"#")
    assert desk.text == menu


@pytest.mark.parametrize("size", [ROOMY, (24, 80), (5, 20)])
@pytest.mark.parametrize("model", PACKAGES)
async def test_any_typing_leaves_the_window_that_a_repaint_gives(hub, model, size):
    session, chance = hub.sessions[model], random.Random(model)
    await host_of(session)
    input = Desk(hub, model, size=size)
    for _ in range(40):
        for key in chance.choices("AB 1", k=chance.choice([1, 3, 9])):
            echo(input, session, key)
        if chance.random() < 0.3:
            session.line_received(chance.choice([b"\r\n", b"\b", b"\r\n" * 30, b"-" * 55]))
        paint_now(input)
        before = picture(input)
        input.visit.resized(*size)
        paint_now(input)
        assert picture(input) == before


async def test_keys_that_never_pause_do_not_keep_others_waiting(hub):
    session = hub.sessions["adm42"]
    await host_of(session)
    input, other = Desk(hub, "adm42", size=ROOMY), Desk(hub, "adm42", size=ROOMY)
    echo(input, session, "#")
    async with asyncio.timeout(PATIENCE):
        while b"#" not in other.output:
            input.send("x")
            await asyncio.sleep(0)
    assert other.text.startswith("#")


async def test_a_fault_in_the_short_cut_resets_the_terminal_and_names_the_byte(hub, caplog):
    session = hub.sessions["adm42"]
    await host_of(session)
    desk = Desk(hub, "adm42", size=ROOMY)
    session.terminal.write_echo = lambda code: 1 / 0
    echo(desk, session, "#")
    assert "adm42: the terminal failed and was reset, on the bytes #" in caplog.text
    session.line_received(b"after")
    await desk.expect("after")
