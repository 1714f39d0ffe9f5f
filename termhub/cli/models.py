import click

from termhub.cli._output import print_table


@click.command()
def command() -> None:
    """List the terminals."""
    from termhub.terminals.registry import MODEL_NAMES, find_model

    rows = [("MODEL", "TERM", "SCREEN", "TERMINAL")]
    for model in map(find_model, MODEL_NAMES):
        screen = model.create({}).snapshot()
        rows.append((model.name, model.term, f"{screen.rows} x {screen.columns}", model.title))
    print_table([*rows, ("raw", "", "", "no terminal: bytes pass through")])
