import pytest

from tests.support.web import web_hub


@pytest.fixture
async def hub(tmp_path, caplog):
    async with web_hub(tmp_path) as running:
        yield running
    assert not [record for record in caplog.get_records("call") if record.exc_info]
