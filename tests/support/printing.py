"""A hub whose terminals print, their hosts, and a network printer."""

import asyncio
import base64
import contextlib
import json
import textwrap

import termhub
from tests.support.hubs import Peer, daemon_for, host_of, write_config
from tests.support.waiting import until


def session_table(name, model="elite3052", extra=""):
    return f'[sessions.{name}]\nmodel = "{model}"\nline = "listen://127.0.0.1:0"\n{extra}\n'


def job(data):
    """What makes an Elite 3052 print exactly these bytes: printer controller on and off (V-B)."""
    return b"\x1bW" + data + b"\x1bX"


def command(script):
    return f"printer = {json.dumps(['sh', '-c', script])}"


async def problem_of(shop, number):
    await until(lambda: number in shop.spool.jobs)
    return await until(lambda: shop.spool.describe(shop.spool.jobs[number])["problem"])


class Shop:
    def __init__(self, daemon):
        self.daemon, self.hub, self.spool = daemon, daemon.hub, daemon.spool
        self.client = termhub.connect_async(daemon.hub.config.path)
        self.hosts = []

    async def host(self, name="a"):
        self.hosts.append(await host_of(self.hub.sessions[name]))
        return self.hosts[-1]

    def states(self):
        return [self.spool.describe(each)["state"] for each in self.spool.jobs.values()]

    async def reach(self, *states):
        """Wait until the jobs are in these states, and list them."""
        await until(lambda: self.states() == list(states), lambda: self.spool.jobs)
        return await self.client.call("spool-list")

    async def show(self, number, form="raw"):
        pieces = self.client.stream("spool-show", job=number, format=form)
        return b"".join([base64.b64decode(piece["data"]) async for piece in pieces])

    async def reload(self, text):
        write_config(self.hub.config.path.parent, text)
        await self.client.reload()


@contextlib.asynccontextmanager
async def shop_for(folder, text):
    async with daemon_for(folder, textwrap.dedent(text)) as daemon:
        shop = Shop(daemon)
        try:
            yield shop
        finally:
            for host in shop.hosts:
                host.transport.abort()


class NetworkPrinter:
    """Its port is bound from the start, and refuses calls until `switch_on`."""

    def __init__(self, sock, protocol=Peer):
        sock.bind(("127.0.0.1", 0))
        self.setting = f'printer = "tcp://127.0.0.1:{sock.getsockname()[1]}"'
        self.calls = []
        self.protocol = protocol
        self.socket = sock
        self._server = None

    async def switch_on(self):
        def answer():
            self.calls.append(self.protocol())
            return self.calls[-1]

        self._server = await asyncio.get_running_loop().create_server(answer, sock=self.socket)

    def switch_off(self):
        if self._server:
            self._server.close()

    @property
    def printed(self):
        return [bytes(call.received) for call in self.calls if call.closed]
