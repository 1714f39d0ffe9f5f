import time

import pytest

from termhub.session.coalescing import ReadCoalescer
from tests.support.hubs import daemon_for, host_of
from tests.support.waiting import until


@pytest.fixture
async def wired(tmp_path, monkeypatch):
    monkeypatch.setattr(ReadCoalescer, "_last_slot", 0.0)
    async with daemon_for(tmp_path, '[sessions.t]\nmodel = "adm42"\nline = "listen://0"') as daemon:
        session = daemon.hub.sessions["t"]
        host = await host_of(session)
        session.last_sent = session.last_received = time.monotonic() - 60
        yield session, host


def crowd():
    ReadCoalescer._last_slot = time.monotonic() + 60


async def test_a_line_alone_never_waits(wired):
    session, _ = wired
    for _ in range(40):
        session.line_received(b"x")
        assert session.flow.reading


async def test_in_a_crowd_it_waits_and_loses_nothing(wired):
    session, host = wired
    crowd()
    session.line_received(b"one ")
    assert not session.flow.reading
    host.send(b"two")
    await until(lambda: session.snapshot().lines[0] == "one two")


async def test_a_key_ends_the_wait_and_its_echo_brings_no_other(wired):
    session, _ = wired
    crowd()
    session.line_received(b"$ ")
    session.type("x")
    assert session.flow.reading
    session.last_received -= 1
    session.line_received(b"x")
    assert session.flow.reading


async def test_a_line_too_fast_for_its_drivers_buffer_does_not_wait(wired):
    session, _ = wired
    crowd()
    session.coalescer.streamed(time.monotonic(), size=2000, gap=0.01)
    assert session.flow.reading
