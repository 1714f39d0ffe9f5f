"""What the browser's forms and downloads ask of the hub."""

import pytest

from termhub.lines.serial import discovery
from tests.support.hubs import host_of
from tests.support.ptys import PtyPair

GOOD = {"model": "adm42", "line": "listen://0"}


@pytest.mark.parametrize(
    ("name", "settings", "fields"),
    [
        ("a b", GOOD, {"name"}),
        ("till", GOOD, {"name"}),
        ("x", GOOD | {"model": "adm24", "speed": "fast"}, {"model", "speed"}),
        ("x", GOOD | {"line": "tcp://nowhere"}, {"line"}),
        ("x", GOOD | {"line": "bus://none"}, {"line"}),
        ("x", GOOD | {"switches": {"duplex": 3}}, {"switches.duplex"}),
        ("x", {"model": "adm42", "command": "no-such-program"}, {"command"}),
        ("x", {}, {"model", "line"}),
    ],
)
async def test_an_error_of_a_new_session_names_its_field(hub, name, settings, fields):
    _, (answer,) = await hub.script("admin").post("new", session=name, settings=settings)
    assert set(answer["fields"]) == fields
    assert all(text in answer["error"] for text in answer["fields"].values())


async def test_ports_say_which_session_has_them(hub, tmp_path, monkeypatch):
    (tmp_path / "by-id").mkdir()
    monkeypatch.setattr(discovery, "comports", list)
    monkeypatch.setattr(discovery.list_ports, "__defaults__", (tmp_path,))
    admin = hub.script("admin")
    assert {"name": "adm42", "title": "Lear Siegler ADM-42"} in await admin.call("models")
    with PtyPair(tmp_path / "by-id/usb-FTDI") as far:
        (port,) = await admin.call("ports")
        assert (port["line"], port["session"]) == (far.path, None)
        await admin.call("new", session="pdp", settings={"model": "raw", "line": port["line"]})
        assert (await admin.call("ports"))[0]["session"] == "pdp"


async def test_an_admin_downloads_a_listing_and_its_recording(hub):
    admin = hub.script("admin")
    await admin.call("set", session="till", settings={"record": True})
    (await host_of(hub["till"])).send(b"10 PRINT\r\n")
    await admin.call("wait", session="till", text="10 PRINT")
    (entry,) = await admin.call("recording-list", session="till")
    for path, part in {
        "listings/till.txt": b"10 PRINT\n",
        f"recordings/till/{entry['id']}.log": b" 10 PRINT\n",
        f"recordings/till/{entry['id']}.rec": b'"host","10 PRINT',
    }.items():
        status, body = await admin.get(f"/api/v1/{path}")
        assert (status, part in body) == (200, True)
        assert (await hub.script("operator").get(f"/api/v1/{path}"))[0] == 403
