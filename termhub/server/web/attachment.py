"""A browser as an operator of one session."""

import contextlib
from collections.abc import Iterator
from typing import Any

from aiohttp import web

from termhub.client.key_input import KeyInput
from termhub.errors import Forbidden, TermhubError, UsageError
from termhub.logs import audit
from termhub.rights import Right
from termhub.server.web import views
from termhub.server.web.websocket import Feed
from termhub.session.base import Session
from termhub.session.terminal import TerminalSession

_MAX_NOTICE = 500


class BrowserAttachment(Feed):
    session: Session
    _key_input: KeyInput

    def __init__(self, request: web.Request) -> None:
        super().__init__(request)
        self._notice = (0, "")  # numbered, so that the same words can be said twice
        self._switches: list[dict[str, Any]] = []

    # What the session asks of an operator

    @property
    def may_type(self) -> bool:
        return self.hub.allowed(self.who, Right.OPERATE, self.session.name)

    def tell(self, notice: str) -> None:
        self._notice = (self._notice[0] + 1, notice[:_MAX_NOTICE])
        self.refresh()

    def dismiss(self, reason: str) -> None:
        self.end(reason)

    # The feed

    @contextlib.contextmanager
    def following(self) -> Iterator[None]:
        session = self.session = self.hub.find(self.who, self.request.match_info["session"])
        self._key_input = KeyInput(session, self._permit, self.tell)
        if isinstance(session, TerminalSession):
            self._switches = views.switches(session)
        verb = "attached to" if self.may_type else "is watching"
        audit.info("%s %s %s", self.who, verb, session.name)
        session.watchers.append(self.refresh)
        self.hub.watchers.append(self.refresh)
        session.attach(self)
        try:
            yield
        finally:
            audit.info("%s left %s", self.who, session.name)
            session.watchers.remove(self.refresh)
            self.hub.watchers.remove(self.refresh)
            session.detach(self)

    def state(self) -> dict[str, Any]:
        session, may_type = self.session, self.may_type
        self.hub.require(self.who, Right.WATCH, session.name)
        state = views.content(session) | {
            "session": views.summary(session),
            "may_type": may_type,
            "notice": self._notice,
            "pasting": session.input.progress,
            "controls": self._controls() if may_type else [],
        }
        if isinstance(session, TerminalSession):
            state["bells"] = session.terminal.bells
            state["keys"] = views.keys(session.config.model)
            state["switches"] = self._switches if may_type else []  # an answerback is a secret
        return state

    def handle(self, message: dict[str, Any]) -> None:
        self.expect_answer()
        try:
            self._permit()
            self._obey(message)
        except TermhubError as error:
            self.tell(str(error))

    def _obey(self, message: dict[str, Any]) -> None:
        key_input = self._key_input
        match message:
            case {"type": str(text)}:
                key_input.type(text)
            case {"paste": str(text)}:
                key_input.paste(text)
            case {"press": str(name)}:
                key_input.press(name[:100])
            case {"strike": str(keycap)}:
                key_input.strike(key_input.terminal.terminal.model.keyboard.find(keycap[:100]))
            case {"point": [int(x), int(y)]}:
                key_input.point(x, y)
            case {"control": str(name)} if name in self._controls():
                self._control(name)
            case _:
                raise UsageError("the hub cannot do that here")

    def _controls(self) -> list[str]:
        """What can be done to the session now, besides typing."""
        session, line = self.session, self.session.line
        terminal = session.terminal if isinstance(session, TerminalSession) else None
        offered = {
            "break": True,
            "reset": terminal,
            "restart" if session.config.command else "reconnect": session.config.bus is None,
            "drop-dtr" if line.dtr else "raise-dtr": session.has_modem_lines,
            "drop-rts" if line.rts else "raise-rts": session.has_modem_lines,
            "clear-xoff": terminal and terminal.state.stopped,
            "cancel-paste": session.input.progress,
        }
        return [name for name, possible in offered.items() if possible]

    def _control(self, name: str) -> None:
        session, line = self.session, self.session.line
        match name:
            case "break":
                session.send_break()
            case "reset":
                audit.info("%s reset %s", self.who, session.name)
                self._key_input.terminal.reset()
            case "restart" | "reconnect":
                audit.info("%s restarted the line of %s", self.who, session.name)
                line.restart()
            case "drop-dtr" | "raise-dtr":
                line.set_dtr(not line.dtr)
            case "drop-rts" | "raise-rts":
                line.set_rts(not line.rts)
            case "clear-xoff":
                self._key_input.terminal.clear_stop()
            case "cancel-paste":
                self._key_input.cancel_paste()
        session.changed()

    def _permit(self) -> None:
        """A paste asks too, and goes on after its page has closed."""
        self.caller.check()
        if not self.may_type:
            raise Forbidden(f"you are only watching {self.session.name}")
        if self.session.closed:
            raise TermhubError(f"the session {self.session.name} was closed")


async def sit(request: web.Request) -> web.WebSocketResponse:
    return await BrowserAttachment(request).serve()


ROUTES = [web.get("/console/sessions/{session}", sit)]
