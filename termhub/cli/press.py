from pathlib import Path

import click

from termhub.cli._options import config_option, session_argument
from termhub.scripting.blocking import connect


@click.command()
@session_argument
@click.argument("keys", metavar="KEY ...", nargs=-1, required=True)
@config_option
def command(name: str, keys: tuple[str, ...], config: Path | None) -> None:
    """Press keys by their keycaps, such as "SEND PAGE" or ctrl+c."""
    connect(config).session(name).press(*keys)
