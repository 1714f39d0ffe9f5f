import asyncio
import os
import random
import socket
import ssl
import struct
import subprocess

import pytest

from tests.support.programs import require
from tests.support.waiting import until
from tests.support.wires import turns

hexa = bytes.fromhex
REFUSE_ALL = hexa("fffe01 fffe03 fffe00 fffc00 fffc18 fffc1f")
LAST_REQUEST = hexa("fffd1f")


class Handler:
    def __init__(self, peer):
        self.data, self.drains, self.closes = bytearray(), 0, 0
        peer.attach(self)

    def received(self, data):
        self.data += data

    def resized(self, rows, columns):
        self.data += f"<{rows}x{columns}>".encode()

    def break_received(self):
        self.data += b"<break>"

    def writable(self):
        self.drains += 1

    def closed(self):
        self.closes += 1

    async def sees(self, data):
        await until(lambda: data in self.data, lambda: bytes(self.data[-200:]))


@pytest.fixture
async def called(serve, board):
    port, peers = await serve()
    client = board.call(port)
    await client.take_through(LAST_REQUEST)
    await client.send(REFUSE_ALL)
    return client, (await until(lambda: peers))[0]


@pytest.mark.parametrize("program", [("telnet", "-E"), ("busybox", "telnet")])
async def test_real_clients(serve, start, program):
    port, peers = await serve()
    line, screen = start(
        command=(require(program[0]), *program[1:], "127.0.0.1", str(port)),
        env=(("TERM", "VT100"), ("PATH", os.environ["PATH"])),
        size=(30, 100),
        restart="never",
    )
    peer = (await until(lambda: peers))[0]
    await until(lambda: (peer.host, peer.term, peer.size) == ("127.0.0.1", "vt100", (30, 100)))
    handler = Handler(peer)
    peer.write(b"login:")
    await screen.sees(b"login:")
    line.write(b"A\rB")
    await handler.sees(b"A\rB")


async def test_line_and_server_carry_every_byte(serve, start):
    port, peers = await serve()
    line, notes = start(f"telnet://127.0.0.1:{port}", env=(("TERM", "adm42"),), size=(25, 80))
    data = b"\r\0\r\n" + random.Random(1).randbytes(500_000)
    await notes.up()
    line.write(data)
    peer = (await until(lambda: peers))[0]
    handler = Handler(peer)
    await until(lambda: (peer.term, peer.size) == ("adm42", (25, 80)))
    await until(lambda: len(handler.data) >= len(data))
    assert handler.data == data
    line.send_break()
    line.resize(40, 90)
    await handler.sees(b"<break><40x90>")
    peer.write(data)
    peer.close()
    await notes.down()
    assert notes.data == data


async def test_returns_and_doubled_bytes_cut_between_packets(called):
    client, peer = called
    handler = Handler(peer)
    await client.send(hexa("410d"))
    await handler.sees(b"A\r")
    await client.send(hexa("0042 00 61ff"))
    await handler.sees(b"a")
    await client.send(hexa("ff62"))
    await handler.sees(b"b")
    assert handler.data == hexa("410d42 00 61ff62")
    peer.write(hexa("61ff62"))
    assert await client.take(4) == hexa("61ffff62")


async def test_a_line_to_a_host_that_never_negotiates(start, board):
    line, notes = start(f"telnet://127.0.0.1:{board.port}")
    host = await board.answer()
    assert await host.take(9) == hexa("fffd00 fffd03 fffb00")
    line.write(b"a\xffb\r")
    assert await host.take(6) == hexa("61ffff62 0d00")
    await host.send(hexa("61ff"))
    await notes.sees(b"a")
    await host.send(hexa("ff62"))
    await notes.sees(b"a\xffb")


async def test_a_silent_client_is_let_in_and_its_early_bytes_kept(serve, board):
    port, peers = await serve()
    await board.call(port).send(b"\x16early")
    peer = (await until(lambda: peers))[0]
    assert (peer.term, peer.size) == ("", (0, 0))
    assert Handler(peer).data == b"\x16early"


async def test_input_before_attach_is_bounded_and_complete(called):
    client, peer = called
    sending = asyncio.create_task(client.send(b"x" * 2_000_000))
    await until(lambda: not peer._transport.is_reading())
    handler = Handler(peer)
    assert len(handler.data) < 500_000
    await sending
    await until(lambda: len(handler.data) == 2_000_000)


async def test_a_backlog_is_seen_and_its_end_reported(called):
    client, peer = called
    handler = Handler(peer)
    peer.write(b"key")
    assert peer.buffered == 0
    peer.write(bytes(10_000_000))
    assert peer.buffered > 0
    await client.take(10_000_003)
    await until(lambda: handler.drains and not peer.buffered)


async def test_paused_reading(called):
    client, peer = called
    handler = Handler(peer)
    peer.pause_reading()
    await client.send(b"held")
    await turns()
    assert handler.data == b""
    peer.resume_reading()
    await handler.sees(b"held")


async def test_a_reset_under_a_backlog_closes_once(called):
    client, peer = called
    handler = Handler(peer)
    peer.write(bytes(10_000_000))
    client.sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    client.sock.close()
    await until(lambda: handler.closes)
    peer.write(b"harmless")
    peer.close()
    await turns()
    assert handler.closes == 1


async def test_tls(serve, board, tmp_path):
    pem = tmp_path / "hub.pem"
    request = "req -x509 -newkey ed25519 -nodes -subj /CN=localhost"
    subprocess.run(
        [require("openssl"), *request.split(), "-keyout", pem, "-out", pem],
        check=True,
        capture_output=True,
    )
    context, closed = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), []
    context.load_cert_chain(pem)
    port, peers = await serve(ssl=context, on_close=lambda: closed.append(True))

    trust = ssl.create_default_context(cafile=pem)
    reader, writer = await asyncio.open_connection(
        "127.0.0.1", port, ssl=trust, server_hostname="localhost"
    )
    await reader.readuntil(LAST_REQUEST)
    writer.write(REFUSE_ALL + b"secret")
    peer = (await until(lambda: peers))[0]
    handler = Handler(peer)
    await handler.sees(b"secret")
    for _ in range(10):
        peer.write(bytes(1_000_000))
    assert peer.buffered
    await reader.readexactly(10_000_000)
    await until(lambda: handler.drains and not peer.buffered)
    writer.close()
    await until(lambda: closed)
    assert handler.closes == 1


async def test_a_line_sends_the_rest_of_a_partial_write(start, board, monkeypatch):
    """Doubling IAC makes what is written longer than what was queued."""
    line, notes = start(f"telnet://127.0.0.1:{board.port}")
    host = await board.answer()
    await notes.up()
    write = os.write
    monkeypatch.setattr(os, "write", lambda fd, data: write(fd, data[:1001]))
    data = bytes(range(14, 256)) * 1000
    line.write(b"<start>" + data + b"<end>")
    await until(lambda: host.poll().endswith(b"<end>"))
    assert host.poll().partition(b"<start>")[2] == data.replace(b"\xff", b"\xff\xff") + b"<end>"


async def test_a_line_holds_output_until_binary_is_answered(start, board, monkeypatch):
    monkeypatch.setattr("termhub.lines.telnet.line.NEGOTIATION_TIMEOUT", 600)
    line, notes = start(f"telnet://127.0.0.1:{board.port}")
    host = await board.answer()
    await notes.up()
    line.write(b"a\rb")
    await host.send(hexa("fffd18") + b"hello")  # DO TERMINAL-TYPE, and this line has no TERM
    assert b"a" not in await host.take_through(hexa("fffc18"))
    await host.send(hexa("fffd00 fffb00"))
    assert await host.take(3) == b"a\rb"
