"""The demonstration takes its usual ports if they are free, and any others if not."""

import socket

import pytest

from termhub.demo.hub import PORTS
from tests.support.ports import free_port


async def test_a_port_that_was_free_cannot_be_taken_before_the_start(demonstration, monkeypatch):
    address = "127.0.0.1", free_port()
    monkeypatch.setitem(PORTS, "ssh", address[1])
    daemon = demonstration()
    with pytest.raises(OSError, match="in use"):
        socket.create_server(address).close()
    async with daemon:
        assert daemon.listeners.addresses()["ssh"].port == address[1]
    socket.create_server(address).close()


async def test_a_port_in_use_gives_way_to_another(demonstration, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        monkeypatch.setitem(PORTS, "ssh", port := taken.getsockname()[1])
        async with demonstration() as daemon:
            assert daemon.listeners.addresses()["ssh"].port not in (0, port)
