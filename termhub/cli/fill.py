from pathlib import Path

import click

from termhub.cli._options import config_option, session_argument
from termhub.scripting.blocking import connect


@click.command()
@session_argument
@click.argument("label")
@click.argument("text")
@config_option
def command(name: str, label: str, text: str, config: Path | None) -> None:
    """Fill in the form field that has LABEL."""
    connect(config).session(name).fill(label, text)
