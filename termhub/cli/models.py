import click

from termhub.cli._options import usable_models
from termhub.cli._output import print_table


@click.command()
def command() -> None:
    """List the terminals."""
    rows = [("MODEL", "TERM", "SCREEN", "TERMINAL")]
    for model in usable_models():
        screen = model.create({}).snapshot()
        rows.append((model.name, model.term, f"{screen.rows} x {screen.columns}", model.title))
    print_table([*rows, ("raw", "", "", "no terminal: bytes pass through")])
