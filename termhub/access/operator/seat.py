"""An operator's place at one session."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Generic, TypeVar

from termhub.display.keyboard import Event
from termhub.errors import Forbidden
from termhub.hub.logs import audit
from termhub.hub.rights import Right
from termhub.hub.session import Session

if TYPE_CHECKING:
    from termhub.access.operator.visit import Visit

S = TypeVar("S", bound=Session)


class Seat(ABC, Generic[S]):
    def __init__(self, visit: "Visit", session: S) -> None:
        self.visit = visit
        self.session = session
        self.who = visit.who

    @property
    def may_type(self) -> bool:
        hub = self.visit.hub
        return not self.visit.request.watch and hub.allowed(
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
        self.visit.dismissed(reason)

    @property
    def finished(self) -> bool:
        """The operator came for one run of a program, and that is over."""
        return self.session.program_ended and not self.visit.request.stay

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
