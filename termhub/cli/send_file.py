import sys
from pathlib import Path
from typing import BinaryIO

import click

from termhub.cli._options import config_option, session_argument
from termhub.cli._waiting import saying_why
from termhub.config.files import text_in
from termhub.scripting.blocking import connect


@click.command()
@session_argument
@click.argument("file", type=click.File("rb"))
@config_option
def command(name: str, file: BinaryIO, config: Path | None) -> None:
    """Type a text file in a session, no faster than its host takes it.

    It obeys the session's char_delay and line_delay, and XOFF. Ctrl-C cancels.
    """
    text = text_in(file)
    shown = sys.stderr.isatty()

    def progress(typed: int, total: int) -> None:
        click.echo(f"\r{typed} of {total} characters", err=True, nl=False)

    try:
        with saying_why(session := connect(config).session(name)):
            session.paste(text, progress if shown else None)
    finally:
        if shown:
            click.echo(err=True)
