from pathlib import Path

import click

from termhub.cli._options import config_option
from termhub.scripting.blocking import connect


@click.command()
@config_option
def command(config: Path | None) -> None:
    """Have a running hub read its configuration again."""
    changes = connect(config).reload()
    lines = [f"{verb}: {', '.join(names)}" for verb, names in changes.items() if names]
    click.echo("\n".join(lines) or "reloaded; no session changed")
