"""Raw sessions carry any bytes, over each transport."""

import hashlib
import random
import socket
import subprocess
import threading

import pytest

from tests.support.hubs import TERMHUB, HubProcess
from tests.support.programs import require
from tests.support.waiting import eventually
from tests.support.windows import make_key, ssh_command

CONFIG = """
[ssh]
listen = 0
[users.ada]
authorized_keys = "key.pub"
operate = ["*"]
[sessions.echo]
model = "raw"
command = ["sh", "-c", "stty raw -echo; printf ready; exec cat"]
replay = 0
tcp = 0
telnet = 0
anonymous = true
[sessions.sh]
model = "raw"
command = ["sh"]
replay = 0
"""
DATA = random.Random(7).randbytes(10_000_000)
BINARY_BOTH_WAYS = bytes.fromhex("FF FD 00 FF FB 00 FF FC 18 FF FC 1F FF FD 01 FF FD 03")


@pytest.fixture(scope="module")
def hub(tmp_path_factory):
    folder = tmp_path_factory.mktemp("transfers")
    make_key(folder)
    with HubProcess(folder, CONFIG) as hub:
        eventually(lambda: hub.client.list()[0]["bytes_in"] == len("ready"))
        yield hub


def ssh(hub, name):
    return ssh_command(hub.port("ssh"), hub.config.parent / "key", "ada@127.0.0.1", name)


def round_trip(write, read, data):
    sender = threading.Thread(target=write, args=(data,), daemon=True)
    sender.start()
    assert hashlib.sha256(read(len(data))).digest() == hashlib.sha256(data).digest()
    sender.join()


@pytest.mark.parametrize("way", ["ssh", "attach"])
def test_ten_megabytes_through_a_program(hub, way):
    command = ssh(hub, "echo") if way == "ssh" else [*TERMHUB, "attach", "-c", hub.config, "echo"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as client:
        try:
            round_trip(
                lambda data: (client.stdin.write(data), client.stdin.flush()),
                client.stdout.read,
                DATA,
            )
        finally:
            client.kill()


@pytest.mark.parametrize("way", ["tcp", "telnet"])
def test_ten_megabytes_through_a_port(hub, way):
    eventually(lambda: not hub.client.list()[0]["operators"])
    address = ("127.0.0.1", hub.port(f"sessions.echo.{way}"))
    with socket.create_connection(address, timeout=60) as sock, sock.makefile("rb") as replies:
        data = DATA
        if way == "telnet":
            sock.sendall(BINARY_BOTH_WAYS + b"!")
            while replies.read(1) != b"!":
                pass
            data = DATA.replace(b"\xff", b"\xff\xff")
        round_trip(sock.sendall, replies.read, data)


def test_zmodem_over_ssh(hub, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "file").write_bytes(DATA[:1_000_000])
    with subprocess.Popen(ssh(hub, "sh"), stdin=subprocess.PIPE, stdout=subprocess.PIPE) as link:
        try:
            link.stdin.write(f"cd {tmp_path / 'in'}; {require('rz')} -q\r".encode())
            link.stdin.flush()
            while link.stdout.raw.read(1) != b"\x18":  # rz's first header
                pass
            command = [require("sz"), "-q", tmp_path / "file"]
            subprocess.run(command, stdin=link.stdout, stdout=link.stdin, check=True, timeout=90)
        finally:
            link.kill()
    assert (tmp_path / "in/file").read_bytes() == DATA[:1_000_000]
