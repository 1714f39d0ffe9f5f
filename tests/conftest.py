import pytest
import uvloop
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def event_loop_policy():
    """Tests run on the loop that the hub runs on."""
    return uvloop.EventLoopPolicy()
