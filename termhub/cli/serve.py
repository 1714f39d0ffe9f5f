from functools import partial
from pathlib import Path

import click

from termhub.cli._options import config_option


@click.command()
@config_option
@click.option("-v", "--verbose", is_flag=True, help="Log more.")
def command(config: Path | None, verbose: bool) -> None:
    """Run the hub in the foreground.

    With no configuration, it is a demonstration hub on loopback.
    """
    import uvloop

    from termhub.config.loader import load_config
    from termhub.daemon import Daemon
    from termhub.demo.hub import Demonstration
    from termhub.logs import log_to_stderr

    log_to_stderr(verbose)
    demonstration = None if config else Demonstration()
    load = demonstration.load if demonstration else partial(load_config, config or Path())
    daemon = Daemon(load(), load)

    def ready() -> None:
        if demonstration:
            click.echo(demonstration.welcome(daemon))

    uvloop.run(daemon.run(ready))
