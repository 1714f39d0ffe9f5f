"""The keyboard in Chromium: a session's keys, dead keys, pastes, and closing the tab."""

import pytest
from playwright.sync_api import expect

from tests.support.browsers import keycap, screen_of, visit

DUMP = "stty raw -echo; printf ready:; exec stdbuf -o0 hexdump -v -e '1/1 \" %02x\"'"


@pytest.fixture
def screen(hub, page):
    session = hub.client.new("s", "adm42", command=["sh", "-c", DUMP], keys="wordstar")
    visit(page, hub.url, "#/sessions/s")
    expect(screen := screen_of(page, "s")).to_contain_text("ready:")
    yield screen
    session.close()


def test_the_sessions_keys_are_in_force_and_can_change(hub, page, screen):
    page.keyboard.press("ArrowUp")
    expect(screen).to_contain_text("ready: 05")
    hub.client.session("s").set(keys={"Ctrl+End": "<SOH>z"})
    keycap(page, "<SOH>z").click()
    page.keyboard.press("Control+End")
    page.keyboard.press("ArrowUp")
    expect(screen).to_contain_text("ready: 05 01 7a 01 7a 0b")


def test_a_dead_key_sends_nothing_until_its_character_is_complete(page, screen):
    devtools = page.context.new_cdp_session(page)
    for code in ("KeyE", "KeyN"):  # with Option, as on a Mac
        key = {"type": "keyDown", "key": "Dead", "code": code, "modifiers": 1}
        devtools.send("Input.dispatchKeyEvent", key)
    devtools.send("Input.imeSetComposition", {"text": "˜", "selectionStart": 1, "selectionEnd": 1})
    devtools.send("Input.insertText", {"text": "~"})
    page.keyboard.type("a")
    expect(screen).to_contain_text("ready: 7e 61")


def test_a_paste_is_typed_in_ascii_with_a_notice(page, screen):
    paste = """text => {
        const clipboardData = new DataTransfer();
        clipboardData.setData("text/plain", text);
        const event = new ClipboardEvent("paste", { clipboardData, bubbles: true });
        document.activeElement.dispatchEvent(event);
    }"""
    page.evaluate(paste, "\xa0“A”")
    expect(page.get_by_text("no-break spaces, curly quotes")).to_be_visible()
    expect(screen).to_contain_text("ready: 20 22 41 22")


def test_closing_a_tab_in_use_asks_first(page, screen):
    page.keyboard.type("a")
    expect(screen).to_contain_text("ready: 61")
    with page.expect_event("dialog") as asked:
        page.close(run_before_unload=True)
    assert asked.value.type == "beforeunload"
    asked.value.dismiss()
    page.keyboard.type("b")
    expect(screen).to_contain_text("ready: 61 62")
