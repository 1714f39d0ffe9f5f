import secrets

import click


@click.command()
def command() -> None:
    """Make a token for the HTTP API, and the hash that goes in the configuration."""
    from termhub.server.auth import hash_token

    token = secrets.token_urlsafe(32)
    click.echo(
        f'# The token, which is stored nowhere: {token}\ntoken_hashes = ["{hash_token(token)}"]'
    )
