import sys
from pathlib import Path
from typing import BinaryIO

import click

from termhub.cli._options import config_option, session_argument
from termhub.errors import UsageError
from termhub.hub.config.files import LARGEST_FILE, decode_text
from termhub.scripting.blocking import connect


@click.command()
@session_argument
@click.argument("file", type=click.File("rb"))
@config_option
def command(name: str, file: BinaryIO, config: Path | None) -> None:
    """Type a text file in a session, no faster than its host takes it.

    It obeys the session's char_delay and line_delay, and XOFF. Ctrl-C cancels.
    """
    data = file.read(LARGEST_FILE + 1)
    try:
        if len(data) > LARGEST_FILE:
            raise UsageError("it is longer than a paste may be")
        text = decode_text(data)
    except UsageError as error:
        raise UsageError(f"{file.name}: {error}") from None
    shown = sys.stderr.isatty()

    def progress(typed: int, total: int) -> None:
        click.echo(f"\r{typed} of {total} characters", err=True, nl=False)

    try:
        connect(config).session(name).paste(text, progress if shown else None)
    finally:
        if shown:
            click.echo(err=True)
