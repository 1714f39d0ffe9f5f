"""Debian's Firefox, driven by WebDriver BiDi. Playwright needs a build of its own."""

import asyncio
import contextlib
import itertools
import json
import subprocess

import aiohttp

from tests.support.programs import require
from tests.support.waiting import TIMEOUT, until

KEYS = str.maketrans({"\t": "\ue004", "\n": "\ue006"})
# It looks up no name, and starts no process that the one tab does not need.
PREFERENCES = {
    "network.dns.disabled": True,
    "fission.autostart": False,
    "dom.ipc.processPrelaunch.enabled": False,
    "browser.newtabpage.enabled": False,
    "browser.newtab.preload": False,
    "extensions.webextensions.remote": False,
    "network.process.enabled": False,
}


@contextlib.asynccontextmanager
async def firefox(profile):
    lines = [f'user_pref("{name}", {json.dumps(value)});' for name, value in PREFERENCES.items()]
    (profile / "user.js").write_text("\n".join(lines))
    command = [require("firefox-esr"), "--headless", "--profile", profile]
    command += ["--remote-debugging-port", "0"]
    server = profile / "WebDriverBiDiServer.json"
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            await until(lambda: server.exists() and server.read_text().strip().endswith("}"))
            url = "ws://127.0.0.1:{ws_port}/session".format(**json.loads(server.read_text()))
            async with aiohttp.ClientSession() as http, http.ws_connect(url) as socket:
                tab = Tab(socket)
                await tab.open()
                yield tab
                assert tab.faults == []
        finally:
            process.kill()


class Tab:
    def __init__(self, socket):
        self._socket, self._ids, self.faults = socket, itertools.count(), []

    async def open(self):
        await self.call("session.new", capabilities={})
        await self.call("session.subscribe", events=["log.entryAdded"])
        self.context = (await self.call("browsingContext.create", type="tab"))["context"]

    async def call(self, method, **params):
        await self._socket.send_json({"id": next(self._ids), "method": method, "params": params})
        while (message := await self._socket.receive_json())["type"] == "event":
            if message["params"]["type"] == "javascript":
                self.faults.append(message["params"]["text"])
        assert message["type"] == "success", message
        return message["result"]

    async def go(self, url):
        await self.call("browsingContext.navigate", context=self.context, url=url, wait="complete")

    async def find(self, selector, text=""):
        """Wait for a visible element that holds the text."""
        script = f"""[...document.querySelectorAll({selector!r})]
            .find(each => each.checkVisibility() && each.textContent.includes({text!r}))"""
        arguments = {"target": {"context": self.context}, "awaitPromise": False}
        async with asyncio.timeout(TIMEOUT):
            while True:
                found = await self.call("script.evaluate", expression=script, **arguments)
                if shared := found["result"].get("sharedId"):
                    return {"sharedId": shared}
                await asyncio.sleep(0.05)

    async def click(self, selector, text=""):
        origin = {"type": "element", "element": await self.find(selector, text)}
        move = {"type": "pointerMove", "x": 0, "y": 0, "origin": origin}
        presses = [{"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp")]
        await self._perform("pointer", [move, *presses])

    async def type(self, text):
        keys = text.translate(KEYS)
        await self._perform(
            "key", [{"type": t, "value": k} for k in keys for t in ("keyDown", "keyUp")]
        )

    async def _perform(self, kind, actions):
        source = {"type": kind, "id": kind, "actions": actions}
        await self.call("input.performActions", context=self.context, actions=[source])
