import click
from click.shell_completion import BashComplete, FishComplete, ZshComplete

_SHELLS = {shell.name: shell for shell in (BashComplete, ZshComplete, FishComplete)}


@click.command()
@click.argument("shell", type=click.Choice(list(_SHELLS)))
@click.pass_context
def command(context: click.Context, shell: str) -> None:
    """Print the script that makes a shell complete termhub's commands.

    \b
    bash, zsh:  eval "$(termhub completion bash)"
    fish:       termhub completion fish | source
    """
    click.echo(
        _SHELLS[shell](context.find_root().command, {}, "termhub", "_TERMHUB_COMPLETE").source()
    )
