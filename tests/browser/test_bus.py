"""The bus page in Chromium: its control center and its analyser."""

import re

from playwright.sync_api import expect

from tests.support.browsers import sign_in
from tests.support.hubs import HubProcess
from tests.support.web import configuration

LAB = """
[buses.lab]
line = "listen://127.0.0.1:0"
[sessions.till]
model = "adm42"
line = "bus://lab"
count = 2
switches = { poll_address = "AA" }
"""


def test_the_page_takes_the_bus_over_polls_sends_and_filters(tmp_path, page):
    with HubProcess(tmp_path, configuration(rest=LAB)) as hub:
        sign_in(page, f"http://127.0.0.1:{hub.port('web')}/#/buses")
        page.get_by_role("button", name="Take over").click()
        log, dialogue = page.get_by_role("log"), page.get_by_role("region", name="Dialogue")
        expect(log).to_contain_text("Polling AA, AC.")
        page.keyboard.type("send AC HELLO\n")
        hub.client.session("till2").wait("HELLO", timeout=30)
        hub.client.session("till1").press("F2")
        expect(log).to_contain_text("AA: [F2]")
        page.get_by_role("button", name="Give back").click()
        hub.client.session("till1").press("CONV MODE")
        expect(page.get_by_role("row", name=re.compile("^AA till1 conv"))).to_be_visible()

        page.reload()  # the analyser opens on what came before
        expect(dialogue.get_by_text("HELLO")).to_be_visible()
        page.get_by_role("combobox").select_option("AA")
        expect(dialogue.get_by_text("HELLO")).to_be_hidden()
        expect(dialogue.get_by_text("F2")).to_be_visible()
        assert page.locator(".scrolls:not([tabindex='0'][aria-label])").count() == 0
        page.get_by_role("button", name="Reset counts").click()
        expect(page.get_by_role("row", name=re.compile("^AA till1 conv 0 0 0"))).to_be_visible()
