"""Debian's Chromium, driven by Playwright. Test modules import the two fixtures."""

import itertools
import socket

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.hubs import PASSWORD
from tests.support.programs import require
from tests.support.waiting import PATIENCE

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
numbers = itertools.count()


@pytest.fixture(scope="module")
def chromium():
    path = require("chromium")
    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def page(chromium):
    """A test fails if the page throws, or breaks its content security policy."""
    context = chromium.new_context(viewport={"width": 1280, "height": 800})
    page, faults = context.new_page(), []
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("console", lambda said: "Security Policy" in said.text and faults.append(said.text))
    yield page
    context.close()
    assert faults == []


def sign_in(page, url, user="admin", password=PASSWORD):
    page.goto(url)
    page.get_by_label("User").fill(user)
    page.get_by_label("Password").fill(password)
    page.get_by_role("button", name="Sign in").click()


def screen_of(page, session):
    """Once it is connected."""
    screen = page.get_by_role("region", name=f"Screen of {session}")
    expect(page.get_by_role("list", name="Lamps")).to_contain_text("LINE")
    return screen


def keycap(page, name):
    return page.get_by_role("tabpanel", name="Keys").get_by_role("button", name=name, exact=True)


class Host:
    """The test is the host of a new session, which the page shows."""

    def __init__(self, hub, page, model, user="admin", **switches):
        self.name = f"s{next(numbers)}"
        with socket.create_server(("127.0.0.1", 0)) as server:
            line = f"tcp://127.0.0.1:{server.getsockname()[1]}"
            hub.client.new(self.name, model, line=line, switches=switches)
            self._socket = server.accept()[0]
        self._socket.settimeout(PATIENCE)
        self.send = self._socket.sendall
        sign_in(page, f"{hub.url}#/sessions/{self.name}", user)
        self.screen = screen_of(page, self.name)

    def take(self, count):
        data = b""
        while len(data) < count:
            data += self._socket.recv(count - len(data))
        return data
