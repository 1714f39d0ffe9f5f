import click


@click.command()
@click.argument("models", metavar="[MODEL ...]", nargs=-1)
def command(models: tuple[str, ...]) -> None:
    """Print terminfo entries, to install on a remote host.

    For example: termhub terminfo | ssh HOST tic -x -
    """
    from termhub.terminals.registry import MODEL_NAMES, find_model

    sources = dict.fromkeys(find_model(name).terminfo for name in models or MODEL_NAMES)
    click.echo("\n".join(sources), nl=False)
