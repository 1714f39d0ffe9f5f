import click

from termhub.cli._options import model_argument
from termhub.cli._output import print_table


@click.command()
@model_argument
def command(model: str) -> None:
    """List a model's keys, and the modern keys that stand for them."""
    from termhub.terminals.registry import find_model

    keys = find_model(model).keyboard.keys
    rows = [(key.name, ", ".join(key.bindings) or "-", key.does) for key in keys]
    print_table([("KEY", "MODERN KEY", "DOES"), *rows])
    click.echo("\nThe hub's menu reaches them all: Ctrl-\\, then k.")
