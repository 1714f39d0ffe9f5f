"""The front page's feed: the sessions that the user may watch, and the screens in view."""

import contextlib
from collections.abc import Iterator
from typing import Any

from aiohttp import web

from termhub.access.web import views
from termhub.access.web.feed import Feed
from termhub.errors import UsageError
from termhub.hub.session import Session

MOST_IN_VIEW = 100
_RAW_TAIL = 2048


class Overview(Feed):
    gaps = (0.2, 2.0)

    def __init__(self, request: web.Request) -> None:
        super().__init__(request)
        self._sessions: list[Session] = []
        self._in_view: set[str] = set()

    @contextlib.contextmanager
    def following(self) -> Iterator[None]:
        self.hub.watchers.append(self._hub_changed)
        self._hub_changed()
        try:
            yield
        finally:
            self.hub.watchers.remove(self._hub_changed)
            self._follow([])

    def state(self) -> dict[str, Any]:
        state: dict[str, Any] = {"names": [session.name for session in self._sessions]}
        for session in self._sessions:
            state[f"session {session.name}"] = views.summary(session)
            if session.name in self._in_view:
                state[f"content {session.name}"] = views.content(session, _RAW_TAIL)
        return state

    def handle(self, message: dict[str, Any]) -> None:
        names = message.get("in_view")
        if not isinstance(names, list):
            raise UsageError("expected in_view, a list of sessions")
        self._in_view = {name for name in names[:MOST_IN_VIEW] if isinstance(name, str)}
        self.expect_answer()
        self.refresh()

    def _hub_changed(self) -> None:
        if self.hub.stopping:
            self.end("the hub is stopping")
        self._follow(self.hub.visible(self.who))
        self.refresh()

    def _follow(self, sessions: list[Session]) -> None:
        for session in self._sessions:
            session.watchers.remove(self.refresh)
        self._sessions = sessions
        for session in sessions:
            session.watchers.append(self.refresh)


async def watch(request: web.Request) -> web.WebSocketResponse:
    return await Overview(request).serve()


ROUTES = [web.get("/console/sessions", watch)]
