"""What a service of the hub is, and what it may ask of the hub."""

from collections.abc import Mapping
from typing import Protocol

from termhub.config.schema import Config, SessionConfig
from termhub.session.base import Session
from termhub.session.environment import Environments


class HubState(Protocol):
    """The part of the hub that the services below it see."""

    @property
    def config(self) -> Config: ...

    @property
    def sessions(self) -> Mapping[str, Session]: ...

    @property
    def added(self) -> dict[str, SessionConfig]:
        """The dynamic sessions: those made with `termhub new`. The store fills it at the start."""

    @property
    def environments(self) -> Environments: ...

    @property
    def stopping(self) -> bool: ...


class Service:
    """Something that looks after every session: the spool, the store, the recorder."""

    async def start(self) -> None:
        """Before any session is opened."""

    async def opening(self, session: Session) -> None:
        """Before the session's line is started."""

    async def reconfigured(self) -> None:
        """`hub.config`, and the `config` of some sessions, have been replaced."""

    async def closed(self, session: Session, for_good: bool) -> None:
        """After the session has stopped; `for_good` unless it is expected back under its name."""

    async def stop(self) -> None:
        """After every session has been closed."""
