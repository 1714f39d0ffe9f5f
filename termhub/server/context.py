"""What the daemon gives to each server."""

from typing import NamedTuple

from termhub.api.registry import Supervisor
from termhub.hub.hub import Hub
from termhub.server.auth import Authenticator
from termhub.server.limits import ConnectionLimits


class ServerContext(NamedTuple):
    hub: Hub
    auth: Authenticator
    limits: ConnectionLimits
    supervisor: Supervisor
