"""What an operator sees and does, whatever the way in."""

import asyncio

import pytest

from termhub.client.text_client import ESCAPE_TIME
from termhub.notation import XOFF
from termhub.rights import Identity
from tests.support.hubs import daemon_for, host_of
from tests.support.operators import Desk
from tests.support.waiting import until

KEY = "\x1c"
CONFIG = """
[users.bob]
watch = ["adm"]
[sessions.adm]
model = "adm42"
line = "listen://0"
[sessions.elite]
model = "elite3052"
line = "listen://0"
flow = "xonxoff"
[sessions.delta]
model = "delta5000"
line = "listen://0"
[sessions.vdt]
model = "vdt52s"
line = "listen://0"
"""


@pytest.fixture
async def hub(tmp_path):
    async with daemon_for(tmp_path, CONFIG) as daemon:
        yield daemon.hub


async def sit(hub, name, **options):
    host = await host_of(hub.sessions[name])
    return Desk(hub, name, **options), host


async def test_a_lone_escape_goes_out_and_a_split_arrow_is_one_key(hub):
    assert 0.005 < ESCAPE_TIME < 0.05
    desk, host = await sit(hub, "adm")
    desk.send("\x1b")
    await host.expect(b"\x1b")
    desk.send("\x1b")
    await asyncio.sleep(0)
    desk.send("[A")
    await host.expect(b"\x0b")
    assert host.received == b"\x1b\x0b"


async def test_a_paste_whose_end_never_comes_does_not_swallow_the_keyboard(hub, monkeypatch):
    monkeypatch.setattr("termhub.client.text_client.PASTE_TIME", 0.01)
    desk, host = await sit(hub, "adm")
    desk.send("\x1b[200~cut short")
    await host.expect(b"cut short")
    desk.send(KEY + "d")
    assert desk.is_closed


async def test_the_hub_key_twice_is_sent_and_the_menu_reaches_other_keys(hub):
    desk, host = await sit(hub, "adm")
    desk.send(f"a{KEY}{KEY}b{KEY}kshift+f16\rc")
    await host.expect(b"c")
    assert host.received == b"a\x1cb\x01o\rc"


async def test_in_80_by_24_every_row_is_the_terminals_and_the_status_is_a_key_away(hub):
    desk, host = await sit(hub, "adm")
    rows = [f"{number:02}".ljust(79, "x") for number in range(24)]
    host.send("\r\n".join(rows).encode())
    desk.send("a")  # which dismisses the hint
    await until(lambda: desk.text == "\n".join(rows), lambda: desk.text)
    desk.send(KEY + "s")
    await desk.expect("PG=1")
    assert "Ctrl-\\ menu" in desk.screen.display[23]


async def test_a_short_window_follows_the_cursor(hub):
    desk, host = await sit(hub, "delta")
    host.send(b"\r\n".join(b"row %d" % number for number in range(27)))
    await desk.expect("row 26")
    assert desk.screen.cursor.y == 23
    desk.send("\x1b[1;5A")
    await desk.expect("row 0")
    desk.send("x")
    await desk.expect("row 26")
    await host.expect(b"x")
    assert host.received == b"x"
    host.send(b"\x0eQ")
    await desk.expect("row 0")


async def test_a_hold_is_shown_with_its_key_even_where_no_bar_fits(hub):
    desk, host = await sit(hub, "elite")
    host.send(b"\x1b[\x1bY7 A\r\nB")
    await desk.expect("HELD: SCROL (PageDown) releases")
    desk.send("\x1b[6~")
    await until(lambda: desk.text.endswith("A\nB"), lambda: desk.text)


async def test_a_stop_can_be_cleared_from_the_menu(hub):
    desk, host = await sit(hub, "elite")
    host.send(XOFF)
    await desk.expect("stopped by the host's XOFF")
    desk.send(f"late{KEY}x")
    await host.expect(b"late")


async def test_scrollback_holds_nobody_else(hub):
    desk, host = await sit(hub, "adm")
    other = Desk(hub, "adm")
    host.send(b"".join(b"line %d.\r\n" % number for number in range(500)))
    await desk.expect("line 499.")
    desk.send(KEY + "[/line 17.\r")
    await until(lambda: desk.text.startswith("line 17."), lambda: desk.text)
    host.send(b"news")
    await other.expect("news")
    assert "news" not in desk.text
    desk.send("q")
    await desk.expect("news")
    assert host.received == b""


async def test_a_watcher_is_listed_and_can_do_nothing(hub):
    desk, host = await sit(hub, "adm", size=(26, 100))
    watcher = Desk(hub, "adm", Identity("bob"))
    host.send(b"kept")
    await watcher.expect("kept")
    watcher.send(f"x\x1b[A\x1b[200~paste\x1b[201~{KEY}R{KEY}b{KEY}L{KEY}{KEY}")
    watcher.visit.break_received()
    await watcher.expect("you are only watching adm")
    desk.send("!")
    await desk.expect("ada, bob (watching)")
    await host.expect(b"!")
    assert (host.received, hub.sessions["adm"].snapshot().lines[0]) == (b"!", "kept")


async def test_the_bell_rings_for_the_host_and_for_a_key_that_cannot_go(hub):
    desk = Desk(hub, "adm")
    desk.send("x")
    await desk.expect("the line is down")
    await until(lambda: desk.output.count(b"\a") == 1)
    (await host_of(hub.sessions["adm"])).send(b"\a")
    await until(lambda: desk.output.count(b"\a") == 2)


async def test_the_hosts_bytes_never_reach_the_operators_terminal(hub):
    desk, host = await sit(hub, "adm")
    host.send(b"\x1bU\x1b]0;title\x07\x9b31m end")
    await desk.expect("end")
    assert b"\x1b]" not in desk.output
    assert desk.screen.title == ""


async def test_plain_ascii_for_a_client_that_does_not_decode_utf8(hub):
    desk, _ = await sit(hub, "adm")
    desk.send("\x1b[1;3R")
    desk.output.clear()
    desk.send(KEY)
    await desk.expect("detach")
    assert desk.output.isascii()


async def test_the_list_leads_to_a_session_and_back_when_it_closes(hub):
    desk = Desk(hub, None)
    await desk.expect("elite3052")
    desk.send("2\r")
    assert len(hub.sessions["elite"].operators) == 1
    desk.send(KEY + "nadm\r")
    assert [len(hub.sessions[name].operators) for name in ("adm", "elite")] == [1, 0]
    await hub.remove("adm")
    await desk.expect("the session was closed")
    desk.send("\x03")
    assert desk.is_closed


async def test_a_plot_is_braille_until_the_client_reports_sixel_and_a_click_is_gin(hub):
    desk, host = await sit(hub, "vdt")
    host.send(b"\x1d ` @7\x7f?_\x1f")
    await until(lambda: any("\u2800" < cell <= "\u28ff" for cell in desk.text), lambda: desk.text)
    desk.send("\x1b[?62;4c")
    await until(lambda: b"\x1bP" in desk.output)
    desk.send(KEY + "g")
    assert desk.visit.graphics == "braille"
    host.send(b"\x1b\x1a")
    await until(lambda: b"?1000h" in desk.output)
    desk.send("\x1b[<0;1;1M")
    x, y = hub.sessions["vdt"].snapshot().crosshair
    assert x < 8
    assert y > 240
