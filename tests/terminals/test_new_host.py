"""What the last host left unfinished ends with it. The screen and the operator's modes stay."""

import pytest

from termhub import create_terminal
from termhub.notation import ACK, ENQ, EOT, ESC, GS, SO, STX
from termhub.polling import frames


def after(model, data, **switches):
    terminal = create_terminal(model, **switches)
    terminal.receive(data)
    terminal.restore(terminal.save())
    terminal.forget_host()
    terminal.take_sent()
    terminal.take_printed()
    return terminal


@pytest.mark.parametrize(
    ("model", "left"),
    [
        pytest.param("adm42", ESC + b"#", id="adm42 keyboard lock"),
        pytest.param("adm42", ESC + b"U", id="adm42 program mode"),
        pytest.param("adm42", ESC + b"M", id="adm42 multiple escape"),
        pytest.param("adm42", ESC + b"~0", id="adm42 video off"),
        pytest.param("adm42", ESC + b"a1", id="adm42 aux copy"),
        pytest.param("adm42", ESC + b"q", id="adm42 insert mode"),
        pytest.param("adm42", ESC + b")", id="adm42 write protect"),
        pytest.param("adm42", ESC + b"v", id="adm42 auto page"),
        pytest.param("adm42", ESC + b"~1", id="adm42 cursor off"),
        pytest.param("adm42", ESC + b".052", id="adm42 R as a lead-in"),
        pytest.param("elite3052", ESC + b"P", id="elite insert/delete"),
        pytest.param("elite3052", ESC + b"O5", id="elite attributes"),
        pytest.param("elite3052", ESC + b"F1" + ESC + b"F2", id="elite dim after a form"),
        pytest.param("elite3052", ESC + b"W", id="elite printer controller"),
        pytest.param("elite3052", ESC + b"^", id="elite auto copy"),
        pytest.param("elite3052", ESC + b"F0", id="elite local mode"),
        pytest.param("tvi925", ESC + b"#", id="esp keyboard lock"),
        pytest.param("tvi925", ESC + b"`", id="esp buffer print"),
        pytest.param("tvi925", ESC + b"@", id="esp copy print"),
        pytest.param("tvi925", b"\x12", id="esp bidirectional print"),
        pytest.param("tvi925", ESC + b"U", id="esp monitor mode"),
        pytest.param("tvi925", ESC + b"O", id="esp blank screen"),
        pytest.param("tvi925", ESC + b"$", id="esp line graphics"),
        pytest.param("adm3a", ESC + b"0D", id="esp blank text"),
        pytest.param("adm3a", ESC + b"Q", id="esp insert mode"),
        pytest.param("tvi925", ESC + b")", id="esp half intensity"),
        pytest.param("tvi925", ESC + b".0", id="esp cursor off"),
        pytest.param("viewpoint", ESC + b"0R", id="esp foreground attribute"),
        pytest.param("esp6310", ESC + b"9R", id="esp background attribute"),
        pytest.param("vdt52s", SO, id="vdt reverse video"),
        pytest.param("delta5000", SO + b"Y", id="delta insert"),
        pytest.param("vdt52s", GS + b" ` ", id="vdt vector mode"),
        pytest.param("vdt52s", ESC + b"\x1a", id="vdt GIN"),
        pytest.param("vdt52s", ESC + b"F", id="vdt semigraphics"),
        pytest.param("vdt52s", ESC + b"=", id="vdt alternate keypad"),
        pytest.param("vdt52s", ESC + b"X", id="vdt continuous copy"),
        pytest.param("delta5000", SO + b"G", id="delta keyboard inhibit"),
        pytest.param("vt100", ESC + b"[5i", id="vt100 printer controller"),
        pytest.param("vt100", ESC + b"[?5i", id="vt100 auto print"),
        pytest.param("vt100", ESC + b"Pq", id="vt100 string"),
        pytest.param("vt100", ESC + b"[2h", id="vt100 keyboard lock"),
        pytest.param("vt100", ESC + b"[?2l", id="vt100 VT52 mode"),
        pytest.param("vt100", ESC + b"[?25l", id="vt100 hidden cursor"),
        pytest.param("vt100", ESC + b"[8m", id="vt100 concealed text"),
        pytest.param("vt100", ESC + b")0" + SO, id="vt100 special graphics"),
    ],
)
def test_the_next_host_meets_a_terminal_that_never_had_the_mode(model, left):
    def dialogue(terminal):
        terminal.receive(b"Ready\r\nnext")
        terminal.type("x")
        return terminal.snapshot(), terminal.take_sent(), terminal.take_printed()

    clean, same_host = create_terminal(model), create_terminal(model)
    clean.receive(b"old")
    same_host.receive(b"old" + left)
    expected = dialogue(clean)
    assert dialogue(same_host) != expected
    assert dialogue(after(model, b"old" + left)) == expected


def test_the_print_job_ends_with_the_host():
    terminal = create_terminal("elite3052")
    terminal.receive(ESC + b"Whalf a page")
    terminal.forget_host()
    assert [(part.data, part.end) for part in terminal.to_printer] == [(b"half a page", True)]


@pytest.mark.parametrize(
    ("model", "switches", "from_host", "keys"),
    [
        ("adm42", {}, b"", ["PROG MODE"]),
        ("adm42", {}, ESC + b"U", ["PROG MODE", "PROG MODE"]),
        ("adm42", {}, b"", ["SHIFT+ESC", "'a1"]),
        ("adm42", {}, b"", ["CONV MODE"]),
        ("adm42", {}, b"", ["WRITE PROT", "AUTO PAGE", "SHIFT+ESC", "'q"]),
        ("adm42", {}, ESC + b"v" + ESC + b"&", []),
        ("elite3052", {"mode": "format"}, b"", ["INS/DEL"]),
        ("esp6310", {"block": True}, b"", ["CHAR INSERT", "SHIFT+ESC", "'c0"]),
        ("delta5000", {}, SO + b"Y", ["INSERT END", "INSERT START"]),
        ("elite3052", {}, b"", ["SHIFT+COPY"]),
        ("elite3052", {"mode": "local"}, b"", []),
        ("tvi925", {"monitor": True, "aux": "copy"}, b"", []),
        ("tvi925", {}, b"", ["SHIFT+ESC", "'U"]),
        ("vt100", {"reverse_screen": True}, ESC + b"#6wide", ["CTRL+ENTER", "NO SCROLL"]),
        ("vdt52s", {"local": True}, b"", ["ESC", "'F", "ESC", "'X"]),
    ],
)
def test_the_operators_modes_stay(model, switches, from_host, keys):
    terminal = create_terminal(model, **switches)
    terminal.receive(from_host)
    for key in keys:
        terminal.type(key[1:]) if key.startswith("'") else terminal.press(key)
    before = terminal.snapshot()
    terminal.forget_host()
    assert terminal.snapshot() == before
    assert not any(part.end for part in terminal.to_printer)


def test_an_esp_goes_back_to_the_print_mode_of_its_set_up():
    terminal = after("tvi925", ESC + b"`", aux="copy")
    terminal.receive(b"both")
    assert (terminal.snapshot().lines[0], terminal.take_printed()) == ("both", b"both")


def test_an_esp_scrolls_again_and_its_arrows_reach_the_next_host():
    terminal = after("tvi925", b"top" + ESC + b"v" + ESC + b"k")
    terminal.receive(b"\n" * 24)
    terminal.press("UP")
    assert (terminal.scrollback(), terminal.take_sent()) == (("top",), b"\v")


def test_an_esps_form_keeps_its_local_edit():
    terminal = after("tvi925", ESC + b"k" + ESC + b"&")
    terminal.press("RIGHT")
    assert (terminal.snapshot().cursor, terminal.take_sent()) == ((0, 1), b"")


def test_the_next_plot_has_the_scale_and_attribute_of_power_on():
    terminal = after("vdt52s", ESC + b"s@@" + GS + ESC + b"\x11")
    terminal.receive(GS + b" ` @ ` J")  # to X = 10, at a scale of a half
    assert [terminal.snapshot().dot(x, 0) for x in (5, 6)] == [True, False]


def test_an_elite_stops_waiting_to_send_a_function_key():
    terminal = create_terminal("elite3052", mode="format-modified")
    terminal.press("F1")
    assert (terminal.take_sent(), terminal.snapshot().locked) == (ENQ, True)
    terminal.forget_host()
    terminal.receive(ESC + b"S")
    assert (terminal.take_sent(), terminal.snapshot().locked) == (b"", False)


def test_a_delta_drops_half_a_block():
    terminal = after("delta5000", STX + b"HALF", ack_nak=True)
    terminal.receive(b"\x03")
    assert (terminal.take_sent(), terminal.snapshot().locked) == (b"", False)


def test_a_deltas_cursor_comes_back_on_to_the_screen():
    terminal = after("delta5000", SO + b"N00")
    terminal.receive(b"READY")
    assert terminal.snapshot().lines[-1] == "READY"


def test_a_vt100_that_an_editor_left_scrolls_and_sends_as_at_first():
    terminal = after("vt100", b"\x1b[?1049h\x1b[?1h\x1b=editor\x1b[5;9r\x1b[?6h")
    terminal.receive(b"\n" * 24)
    terminal.press("UP")
    terminal.press("KEYPAD 1")
    assert (terminal.scrollback()[0], terminal.take_sent()) == ("editor", b"\x1b[A1")


def test_a_plot_stays_on_the_screen():
    assert after("vdt52s", GS + b" ` @ ` J").snapshot().dot(3, 0)


def test_a_station_drops_half_a_block_and_keeps_its_text():
    half = EOT + frames.call("AA", frames.SELECT) + frames.block(b"HALF", "AA")[:-2]
    terminal = after("adm42", half, poll_address="AA")
    terminal.receive(b"MORE" + frames.block(b"")[-2:])
    assert (terminal.snapshot().lines[0], terminal.take_sent()) == ("HALF", b"")


def test_a_message_that_was_not_acknowledged_goes_to_the_next_center():
    terminal = create_terminal("adm42", poll_address="AA")
    terminal.press("CONV MODE")
    terminal.type("SOLD")
    terminal.press("SEND LINE")
    poll = EOT + frames.call("AA", frames.POLL)
    terminal.receive(poll)
    block = terminal.take_sent()
    assert b"SOLD" in block
    terminal.forget_host()
    terminal.receive(ACK + poll)  # an ACK from this center is not for that block
    assert terminal.take_sent() == block
