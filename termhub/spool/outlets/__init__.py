"""The three ways to a printer: a command, a TCP connection for each job, and a standing line."""

from termhub.config.schema import PrinterConfig
from termhub.lines.spec import split_url
from termhub.session.environment import Environments
from termhub.spool.outlets.base import Listener, Outlet, Undelivered
from termhub.spool.outlets.command import CommandOutlet
from termhub.spool.outlets.line import LineOutlet
from termhub.spool.outlets.network import NetworkOutlet

__all__ = ["Listener", "Outlet", "Undelivered", "create_outlet"]


def create_outlet(config: PrinterConfig, listener: Listener, environments: Environments) -> Outlet:
    if config.line is None:
        return CommandOutlet(config, listener, environments)
    network = split_url(config.line)
    # With flow control or a pace, a TCP port stands for a serial one at the far end.
    if network and network[0] == "tcp" and config.flow == "none" and not config.pace:
        return NetworkOutlet(network[1], listener)
    return LineOutlet(config, listener)
