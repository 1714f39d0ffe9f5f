"""What SSH lets in, and what it refuses to offer."""

import pytest

from termhub.server.ssh.server import asyncssh
from tests.support.hubs import PASSWORD, daemon_for, host_of
from tests.support.waiting import until

CONFIG = """
[ssh]
listen = 0
[users.ada]
authorized_keys = "keys"
password_hash = "HASH"
operate = ["*"]
[users.eve]
admin = true
[sessions.one]
model = "raw"
line = "listen://0"
[sessions.two]
model = "adm42"
line = "listen://0"
"""
KEY = asyncssh.generate_private_key("ssh-ed25519")


@pytest.fixture
async def daemon(tmp_path):
    (tmp_path / "keys").touch()
    async with daemon_for(tmp_path, CONFIG) as daemon:
        yield daemon


@pytest.fixture
def connect(daemon, tmp_path):
    def connect(options="", username="ada", **more):
        (tmp_path / "keys").write_text(
            f"# a comment\r\n{options} {KEY.export_public_key().decode()}"
        )
        settings = {"client_keys": [KEY], "known_hosts": None, "agent_path": None, "config": None}
        port = daemon.listeners.addresses()["ssh"].port
        return asyncssh.connect("127.0.0.1", port, username=username, **settings | more)

    return connect


@pytest.mark.parametrize(
    "options",
    ["", 'from="127.0.0.0/8"', 'expiry-time="29990101"', "restrict,pty", "no-X11-forwarding"],
)
async def test_a_key_whose_options_allow_it_gets_in(connect, options):
    async with connect(options) as connection:
        process = await connection.create_process(term_type="xterm")
        await process.stdout.readuntil("termhub sessions")


@pytest.mark.parametrize(
    "options",
    ['from="::2"', 'expiry-time="20200101"', 'expiry-time="soon"', "verify-required", "novel"],
)
async def test_a_key_whose_options_forbid_it_or_cannot_be_enforced_is_refused(connect, options):
    with pytest.raises(asyncssh.PermissionDenied):
        await connect(options)


async def test_restrict_takes_the_pty_away(connect):
    async with connect("restrict") as connection:
        with pytest.raises(asyncssh.ChannelOpenError, match="PTY"):
            await connection.create_process(term_type="xterm")


async def test_a_forced_command_pins_the_key_to_one_session(connect, daemon):
    async with connect('command="two"', username="ada+one") as connection:
        process = await connection.create_process("one", term_type="xterm")
        process.stdin.write("\x1c")
        assert "another session" not in await process.stdout.readuntil("detach")
        assert [len(session.operators) for session in daemon.hub.sessions.values()] == [0, 1]


async def test_one_users_key_is_no_good_for_another(connect):
    with pytest.raises(asyncssh.PermissionDenied):
        await connect(username="eve")


async def test_a_password_and_a_session_in_the_name(connect, daemon):
    host = await host_of(daemon.hub.sessions["one"])
    async with connect(username="ada+one", client_keys=None, password=PASSWORD) as connection:
        process = await connection.create_process(encoding=None)
        process.stdin.write(b"a\xffb\x1c")
        await host.expect(b"a\xffb\x1c")
        host.send(b"a\xffb")
        assert await process.stdout.readexactly(3) == b"a\xffb"
    with pytest.raises(asyncssh.PermissionDenied):
        await connect(client_keys=None, password="wrong")


async def test_no_filler_packet_doubles_the_cost_of_an_echo(connect):
    async with connect() as connection:
        fillers = []
        connection._packet_handlers = connection._packet_handlers | {
            2: lambda *_: fillers.append(True)
        }
        process = await connection.create_process("two", term_type="xterm")
        await process.stdout.readuntil("menu")
        assert fillers == []
        assert connection.get_extra_info("recv_cipher").startswith("aes")


async def test_break_reaches_the_line(connect, daemon, monkeypatch):
    session, breaks = daemon.hub.sessions["two"], []
    await host_of(session)
    monkeypatch.setattr(session.line, "send_break", lambda: breaks.append(True))
    async with connect() as connection:
        (await connection.create_process("two", term_type="xterm")).send_break(250)
        await until(lambda: breaks)


async def test_there_is_no_shell_forwarding_or_file_transfer(connect, daemon):
    own_port = daemon.listeners.addresses()["ssh"].port
    async with connect() as connection:
        for command, complaint in [
            ("cat /etc/passwd", "there is no shell here"),
            ("scp -f x", "there is no shell here"),
            ("tow", "did you mean 'two'"),
            ("two", "use ssh -t"),
        ]:
            result = await connection.run(command)
            assert (result.exit_status, result.stdout) == (1, "")
            assert complaint in result.stderr
        with pytest.raises(asyncssh.ChannelOpenError):
            await connection.start_sftp_client()
        with pytest.raises(asyncssh.ChannelOpenError):
            await connection.open_connection("127.0.0.1", own_port)
        with pytest.raises(asyncssh.ChannelListenError):
            await connection.forward_remote_port("127.0.0.1", 0, "127.0.0.1", own_port)


async def test_secrets_and_the_control_socket_are_the_owners_alone(daemon):
    state = daemon.hub.config.state_dir
    modes = [
        path.stat().st_mode & 0o777
        for path in (state, state / "ssh_host_key", state / "control.sock")
    ]
    assert modes == [0o700, 0o600, 0o600]


async def test_a_dead_connection_is_reaped_and_never_in_the_way(tmp_path, monkeypatch):
    monkeypatch.setattr("termhub.server.ssh.server.KEEPALIVE_INTERVAL", 0.5)
    (tmp_path / "keys").write_bytes(KEY.export_public_key())
    async with daemon_for(tmp_path, CONFIG) as daemon:
        session = daemon.hub.sessions["two"]
        host = await host_of(session)
        port = daemon.listeners.addresses()["ssh"].port
        options = {"username": "ada+two", "client_keys": [KEY], "known_hosts": None, "config": None}
        dead = await asyncssh.connect("127.0.0.1", port, agent_path=None, **options)
        await dead.create_process(term_type="xterm")
        dead._transport.pause_reading()
        async with asyncssh.connect("127.0.0.1", port, agent_path=None, **options) as live:
            (await live.create_process(term_type="xterm")).stdin.write("at once")
            await host.expect(b"at once")
            await until(lambda: len(session.operators) == 1)
        dead.abort()
