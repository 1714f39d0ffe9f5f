import pytest

import termhub
from tests.support.hubs import daemon_for


class Rig:
    """A hub, with a folder for the user and one for the host."""

    def __init__(self, daemon, folder):
        self.hub = daemon.hub
        self.client = termhub.connect_async(daemon.hub.config.path)
        self.here, self.there = folder / "here", folder / "there"
        self.here.mkdir()
        self.there.mkdir()

    async def open(self, model="adm42", name="s", **settings):
        """The session as a script has it, and as the hub has."""
        if "command" not in settings:
            settings.setdefault("line", "listen://127.0.0.1:0")
        await self.hub.add(name, {"model": model, **settings})
        return self.client.session(name), self.hub.sessions[name]

    async def shell(self, model="adm42", **settings):
        command, env = ["bash", "--norc"], {"PS1": "ready$ "}
        both = await self.open(model, command=command, env=env, cwd=str(self.there), **settings)
        await both[0].wait("ready$")
        return both


@pytest.fixture
async def rig(tmp_path):
    async with daemon_for(tmp_path, '[users.bob]\noperate = ["*"]') as daemon:
        yield Rig(daemon, tmp_path)
