from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from termhub.cli import _tty
from termhub.cli._options import config_option, session_names
from termhub.config.files import find_state_dir
from termhub.scripting.transport import dial

if TYPE_CHECKING:
    from termhub.scripting.blocking import Client


def _client(config: Path | None) -> "Client":
    from termhub.scripting.blocking import connect

    return connect(config)


@click.command()
@click.argument("name", required=False, shell_complete=session_names)
@click.option("--watch", is_flag=True, help="Only look.")
@click.option("--transparent", is_flag=True, help="Pass the line's bytes, and nothing else.")
@config_option
def command(name: str | None, watch: bool, transparent: bool, config: Path | None) -> None:
    """Operate a session in this window.

    Without NAME, choose one from a menu.
    """
    with dial(find_state_dir(config)) as sock:
        _tty.attach(
            sock, partial(_client, config), session=name, watch=watch, transparent=transparent
        )
