import socket

import pytest

from termhub.lines import LineSpec, create_line, serve_telnet
from tests.support.ptys import PtyPair
from tests.support.wires import Notes, Switchboard


@pytest.fixture
async def start():
    """Start a line, and return it with its listener."""
    lines = []

    def start(url=None, **spec):
        line = create_line(LineSpec(url=url, **spec), "lab")
        lines.append(line)
        notes = Notes(line)
        line.start(notes)
        return line, notes

    yield start
    for line in lines:
        await line.close()


@pytest.fixture
def cable(tmp_path):
    with PtyPair(tmp_path / "ttyLAB") as pair:
        yield pair


@pytest.fixture
def board():
    board = Switchboard()
    yield board
    board.close()


@pytest.fixture
async def serve():
    """Start a telnet server, and return its port and the list of its peers."""
    servers, peers = [], []

    async def serve(on_connect=lambda peer: None, **options):
        def connected(peer):
            peers.append(peer)
            on_connect(peer)

        sock = socket.create_server(("127.0.0.1", 0))
        servers.append(await serve_telnet(sock, connected, **options))
        return sock.getsockname()[1], peers

    yield serve
    for server in servers:
        server.close()
    for peer in peers:
        peer.abort()
