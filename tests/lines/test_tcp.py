import asyncio
import socket
import struct

from termhub.lines import Speed
from tests.support.waiting import until
from tests.support.wires import turns


async def test_redials_and_never_sends_late(start, board):
    line, notes = start(f"tcp://127.0.0.1:{board.port}")
    await notes.says("connection refused")
    line.write(b"while down")
    host = await board.answer()
    await notes.up()
    assert line._socket.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
    line.pause_writing()
    line.write(b"queued")
    host.sock.close()
    await notes.says("hung up")
    host = await board.answer()
    await notes.up()
    line.resume_writing()
    line.write(b"now")
    assert await host.take(3) == b"now"


async def test_last_bytes_outlast_a_reset_and_a_failed_write(start, board):
    line, notes = start(f"tcp://127.0.0.1:{board.port}")
    line.read_size = 1000
    line.pause_reading()
    host = await board.answer()
    await notes.up()
    await host.send(b"x" * 5000)
    host.sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    host.sock.close()
    line.write(b"too late")
    line.resume_reading()
    await notes.down()
    assert notes.data == b"x" * 5000


async def test_last_bytes_outlast_a_reset(start, board):
    line, notes = start(f"tcp://127.0.0.1:{board.port}")
    line.read_size = 1000
    host = await board.answer()
    await notes.up()
    await host.send(b"x" * 5000)
    host.sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    host.sock.close()
    await notes.down()
    assert notes.data == b"x" * 5000


async def test_a_pause_outlasts_a_reconnection(start, board):
    line, notes = start(f"tcp://127.0.0.1:{board.port}")
    await board.answer()
    await notes.up()
    line.pause_reading()
    line.restart()
    host = await board.answer()
    await notes.up()
    await host.send(b"held")
    await turns()
    assert notes.data == b""
    line.resume_reading()
    await notes.sees(b"held")


async def test_a_second_caller_is_hung_up_on(start, board):
    line, notes = start("listen://0")
    await notes.says("waiting on 127.0.0.1:")
    first, second = board.call(line.address.port), board.call(line.address.port)
    await second.hung_up()
    assert second.unclaimed == b""
    await first.send(b"still here")
    await notes.sees(b"still here")


async def test_a_host_may_call_again_before_its_last_words_are_read(start, board):
    line, notes = start("listen://0")
    line.pause_reading()
    first = board.call((await until(lambda: line.address)).port)
    await notes.up()
    await first.send(b"one ")
    first.sock.close()
    await board.call(line.address.port).send(b"two")
    await turns()
    line.resume_reading()
    await notes.sees(b"one two")


async def test_a_port_in_use_is_tried_until_it_is_free(start):
    with socket.create_server(("127.0.0.1", 0)) as other:
        _, notes = start(f"listen://{other.getsockname()[1]}")
        await notes.says("address already in use")
    await notes.says("waiting on")


async def test_a_hang_up_behind_unread_bytes_is_known(start, board):
    line, notes = start(f"tcp://127.0.0.1:{board.port}")
    host = await board.answer()
    await notes.up()
    line.pause_reading()
    await host.send(b"bye")
    assert not line.hung_up
    host.sock.close()
    await until(lambda: line.hung_up)
    assert line.status.up
    line.resume_reading()
    await notes.says("hung up")
    assert notes.data == b"bye"
    assert not line.hung_up


async def test_a_paced_line_reports_a_new_host_between_the_bytes_of_the_two(start, board):
    line, notes = start("listen://127.0.0.1:0", pace=True, speed=Speed(1200))
    port = (await until(lambda: line.address)).port
    first = board.call(port)
    await notes.up()
    notes.line_changed = lambda: notes.data.extend(b"<up>" if line.status.up else b"<down>")
    await first.send(b"the first host's")
    first.sock.close()
    await board.call(port).send(b"second")
    await notes.sees(b"second")
    assert notes.data == b"the first host's<down><up>second"


async def test_closing_hangs_up_on_the_caller_that_was_next(start, board):
    line, _ = start("listen://127.0.0.1:0")
    port = (await until(lambda: line.address)).port
    line.pause_reading()
    board.call(port).sock.close()
    await until(lambda: line.hung_up)
    second = board.call(port)
    await until(lambda: line._next_caller)
    await line.close()
    await second.hung_up()


async def test_a_failed_look_up_names_the_host_and_the_cause(start, monkeypatch):
    async def unknown(*_arguments, **_options):
        raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")

    monkeypatch.setattr(asyncio.get_running_loop(), "getaddrinfo", unknown)
    _, notes = start("tcp://localhost:23")
    await notes.says("localhost: name or service not known")
