import click

from termhub.cli._options import usable_models


@click.command()
@click.argument("models", metavar="[MODEL ...]", nargs=-1)
def command(models: tuple[str, ...]) -> None:
    """Print terminfo entries, to install on a remote host.

    For example: termhub terminfo | ssh HOST tic -x -
    """
    from termhub.terminals.registry import find_model

    wanted = map(find_model, models) if models else usable_models()
    sources = dict.fromkeys(model.terminfo for model in wanted)
    click.echo("\n".join(sources), nl=False)
