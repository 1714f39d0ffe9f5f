"""TCP ports on loopback, for tests that have no event loop."""

import socket

from tests.support.waiting import TIMEOUT


def free_port():
    """For a program that cannot be given port 0."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def dial(port):
    return socket.create_connection(("127.0.0.1", port), TIMEOUT)
