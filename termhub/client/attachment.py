"""An operator's place at one session."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Generic, TypeVar

from termhub.display.keyboard import Event
from termhub.errors import Forbidden
from termhub.logs import audit
from termhub.rights import Right
from termhub.session.base import Session

if TYPE_CHECKING:
    from termhub.client.text_client import TextClient

S = TypeVar("S", bound=Session)


class Attachment(ABC, Generic[S]):
    def __init__(self, client: "TextClient", session: S) -> None:
        self.client = client
        self.session = session
        self.who = client.who

    @property
    def may_type(self) -> bool:
        hub = self.client.hub
        return not self.client.request.watch and hub.allowed(
            self.who, Right.OPERATE, self.session.name
        )

    def permit(self) -> None:
        """Called before anything that acts on the session."""
        if not self.may_type:
            raise Forbidden(f"you are only watching {self.session.name}")

    def take(self) -> None:
        audit.info(
            "%s %s %s",
            self.who,
            "attached to" if self.may_type else "is watching",
            self.session.name,
        )
        self.session.watchers.append(self.changed)
        self.session.attach(self)

    def leave(self) -> None:
        audit.info("%s left %s", self.who, self.session.name)
        self.session.watchers.remove(self.changed)
        self.session.detach(self)

    def dismiss(self, reason: str) -> None:
        self.client.dismissed(reason)

    @property
    def finished(self) -> bool:
        """The operator came for one run of a program, and that is over."""
        return self.session.program_ended and not self.client.request.stay

    def send_break(self) -> None:
        self.permit()
        self.session.send_break()

    @abstractmethod
    def changed(self) -> None: ...

    @abstractmethod
    def tell(self, notice: str) -> None: ...

    @abstractmethod
    def handle(self, event: Event) -> None:
        """A key that is not the hub's."""
