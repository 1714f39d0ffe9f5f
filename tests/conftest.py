import os
import signal

import uvloop
from hypothesis import HealthCheck, settings

# Many containers set this. Each of the hundreds of commands that tests run would compile anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

# A shell's background job ignores SIGINT, and so would each command that a test interrupts.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_asyncio_loop_factories(config, item):
    """Tests run on the loop that the hub runs on."""
    return {"uvloop": uvloop.new_event_loop}


def pytest_xdist_auto_num_workers(config):
    """Much of a test's time goes in waiting for other processes, so a core can carry two."""
    return min(2 * (os.cpu_count() or 1), 12)
