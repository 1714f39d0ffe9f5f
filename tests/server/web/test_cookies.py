"""A browser sends the cookies of every program on the host."""

import pytest


@pytest.mark.parametrize(
    "others",
    [f"big={'x' * 60_000}", 'json={"a": [1, 2]}; no value; a(b)=c', 'open="quote'],
    ids=["large", "irregular", "open quote"],
)
async def test_other_programs_cookies_do_no_harm(hub, others):
    (ours,) = (await hub.browser("admin")).http.cookie_jar
    header = f"{others}; {ours.key}={ours.value}; {others[:20]}"
    assert await hub.client(Cookie=header, Origin=hub.origin).status("list") == 200
