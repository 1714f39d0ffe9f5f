import json
import sys

import pytest

from tests.support import browsers
from tests.support.hubs import HubProcess
from tests.support.web import configuration

page = browsers.page

SESSIONS = f"""
[sessions.shell]
model = "adm42"
SHELL
[sessions.orders]
model = "adm42"
command = {json.dumps([sys.executable, "-m", "termhub.demo.order_entry", "adm42"])}
[buses.lab]
line = "listen://127.0.0.1:0"
[sessions.till]
model = "adm42"
line = "bus://lab"
switches = {{ poll_address = "AA" }}
"""


@pytest.fixture(scope="package")
def chromium():
    """No longer than the package, since Playwright holds the thread's event loop."""
    with browsers.launched() as browser:
        yield browser


@pytest.fixture(scope="package")
def hub(tmp_path_factory):
    with HubProcess(tmp_path_factory.mktemp("hub"), configuration(rest=SESSIONS)) as running:
        running.url = f"http://127.0.0.1:{running.port('web')}/"
        yield running
