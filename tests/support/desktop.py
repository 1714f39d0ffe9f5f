"""Real xterm and PuTTY on Xvfb, with xdotool at the keyboard. Modules import the fixture."""

import contextlib
import os
import signal
import subprocess

import pytest

from tests.support.programs import require
from tests.support.waiting import TIMEOUT, eventually


class Desktop:
    """One window at a time: with no window manager, keys go to the one under the pointer."""

    def __init__(self, display, home):
        self.env = os.environ | {"DISPLAY": display, "HOME": str(home), "LC_ALL": "C.UTF-8"}

    def xterm(self, command, *options):
        """A stock xterm, but for `options` such as "-xrm", "*alternateScroll: true"."""
        return self._window([require("xterm"), *options, "-e", *command])

    def putty(self, *arguments):
        return self._window([require("putty"), "-fn", "server:fixed", *arguments])

    def key(self, *names):
        """By X's names: "alt+m", "KP_Divide", "ctrl+backslash"."""
        self._xdotool("key", *names)

    def type(self, text):
        self._xdotool("type", text)

    def wheel_up(self):
        self._xdotool("click", "4")

    @contextlib.contextmanager
    def _window(self, command):
        process = subprocess.Popen(list(map(str, command)), env=self.env, start_new_session=True)
        try:
            search = ("search", "--onlyvisible", "--pid", process.pid)
            window = eventually(lambda: self._xdotool(*search, check=False).split())[0]
            self._xdotool("mousemove", "--window", window, 50, 50, "windowfocus", "--sync", window)
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    def _xdotool(self, *arguments, check=True):
        command = [require("xdotool"), *map(str, arguments)]
        options = {"capture_output": True, "text": True, "timeout": TIMEOUT}
        return subprocess.run(command, env=self.env, check=check, **options).stdout


@pytest.fixture(scope="module")
def desktop(tmp_path_factory):
    command = [require("Xvfb"), "-displayfd", "1", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield Desktop(f":{int(server.stdout.readline())}", tmp_path_factory.mktemp("home"))
        finally:
            server.terminate()
