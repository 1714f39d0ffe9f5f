"""One function for each parser of ours. Whatever the bytes, it must not raise."""

import asyncio
import contextlib
import functools
import types

import msgspec

import termhub
from termhub.config.schema import SessionConfig
from termhub.display.keyboard import KeyDecoder, Text
from termhub.errors import TermhubError
from termhub.lines import LineSpec, create_line
from termhub.lines.rfc2217.server import ComPortServer
from termhub.lines.telnet.peer import TelnetPeer
from termhub.polling.analyser import Analyser
from termhub.polling.center import Center, Settings
from termhub.recording import format as recording
from termhub.session.terminal import TerminalSession
from termhub.spool.text_layout import clean_text
from termhub.store import disk, serialize
from termhub.terminals.registry import built_in_packages, model_names


def _play(terminal, data, size):
    keys = terminal.model.keyboard.keys
    first, *rest = data.split(b"\xff")
    for key, text in [(None, first), *((part[:1], part[1:]) for part in rest)]:
        if key:
            terminal.press_key(keys[key[0] % len(keys)])
        for start in range(0, len(text), size):
            terminal.receive(text[start : start + size])
    return terminal.snapshot(), terminal.take_sent(), terminal.take_printed(), terminal.scrollback()


def terminal(model, data, **switches):
    """FF and the byte after it press a key. Cuts, short cuts and storing change nothing."""
    whole, cut = (termhub.create_terminal(model, **switches) for _ in range(2))
    outcome = _play(whole, data, len(data) + 1)
    assert outcome == _play(cut, data, 1)
    whole.restore(whole.save())
    assert whole.snapshot() == outcome[0]
    assert "".join(outcome[0].cells).isprintable()


def station(data):
    switches = {"poll_address": "AA", "group_poll_address": "GG", "group_select": "C"}
    terminal(
        "adm42", data[1:], personality_b=(data or b"\0")[0] & 0x7F, personality_c=9, **switches
    )


def small_vt100(data):
    """Its edges are met sooner, and its keys are obeyed too."""
    terminal("vt100", data, rows=3, columns=21, local_echo=True)


def center(data):
    analyser, control = Analyser(), Center(Settings())
    control.add_station("AA")
    control.add_station("GG", group=True)
    for now, piece in enumerate(data.split(b"\xff")):
        control.advance(now / 4)
        analyser.hear("center", control.take_sent(), now / 4)
        analyser.hear("station", piece, now / 4)
        control.receive(piece, now / 4)
    capture = Analyser()
    capture.hear(None, data)
    capture.finish()


def keys(data):
    def decoded(size):
        decoder, events = KeyDecoder(), []
        for start in range(0, len(data), size):
            events += decoder.feed(data[start : start + size])
        events += decoder.flush()
        return [
            one for event in events for one in (event.text if isinstance(event, Text) else [event])
        ]

    assert decoded(1) == decoded(len(data) + 1)


class _Wire(asyncio.Transport):
    def _nothing(self, *_arguments, **_keywords):
        return 0

    write = abort = close = pause_reading = resume_reading = is_closing = _nothing
    set_write_buffer_limits = get_write_buffer_size = _nothing


@functools.cache
def _loop():
    return asyncio.new_event_loop()


def _on_a_loop(target):
    async def run(data):
        target(data)

    return lambda data: _loop().run_until_complete(run(data))


def _ignoring(*names):
    return types.SimpleNamespace(**dict.fromkeys(names, lambda *_: None))


@_on_a_loop
def rfc2217(data):
    """Both ends, neither of them connected to anything."""
    peer = TelnetPeer("test", lambda _: None, lambda: None)
    peer.connection_made(_Wire())
    peer.attach(_ignoring("received", "resized", "break_received", "writable", "closed"))
    ComPortServer(peer, create_line(LineSpec(url="listen://0"), "test"), may_control=True)
    peer.data_received(b"\xff\xfb\x2c" + data)
    peer.connection_lost(None)
    line = create_line(LineSpec(url="rfc2217://127.0.0.1:1", mark_errors=True), "test")
    line._loop = _loop()
    line._codec.offer(b"\x2c")
    line._decode(b"\xff\xfd\x2c" + data)


def _session(model):
    config = SessionConfig(name="test", model=model, line="listen://0")
    line = create_line(config.line_spec(), "test")
    return TerminalSession(config, line, termhub.create_terminal(model), lambda *_: {})


@_on_a_loop
def stored(data):
    """The first byte picks a model; then each three change one byte of its stored state."""
    with contextlib.suppress(disk.UnusableFile):
        disk.unpack("state", data)
    models = built_in_packages()
    model = models[(data or b"\0")[0] % len(models)]
    kept = msgspec.msgpack.decode(
        serialize.serialize(_session(model)), type=serialize.StoredSession
    )
    state = bytearray(kept.terminal)
    places = [at for at in range(len(state)) if len(set(state[max(0, at - 8) : at + 8])) > 1]
    for high, low, value in zip(data[1::3], data[2::3], data[3::3], strict=False):
        state[places[(high << 8 | low) % len(places)]] = value
    kept.terminal = bytes(state)
    session = _session(model)
    with contextlib.suppress(disk.UnusableFile):
        serialize.restore(session, msgspec.msgpack.encode(kept))
    session.line_received(b"text\r\n" * 30)
    session.snapshot()


def files(data):
    with contextlib.suppress(TermhubError):
        list(recording.read(data.splitlines(keepends=True), "test"))
    assert b"".join(clean_text([data], "print")).decode().replace("\n", "").isprintable()


TARGETS = {model: functools.partial(terminal, model) for model in model_names()} | {
    "small-vt100": small_vt100,
    "station": station,
    "center": center,
    "keys": keys,
    "rfc2217": rfc2217,
    "stored": stored,
    "files": files,
}
