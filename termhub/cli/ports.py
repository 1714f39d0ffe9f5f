"""`termhub ports`"""

import dataclasses

import click

from termhub.cli._options import json_option, print_json


@click.command("ports")
@json_option
def command(as_json: bool) -> None:
    """List this machine's serial devices, with their stable names."""
    from termhub.lines.serial.discovery import list_ports

    ports = list_ports()
    if as_json:
        print_json([dataclasses.asdict(port) for port in ports])
        return
    if not ports:
        click.echo("No serial devices found.")
    for port in ports:
        click.echo(f"{port.device}  {port.description}".rstrip())
        if name := port.by_id or port.by_path:
            click.echo(f"    {name}")
        if not port.accessible:
            advice = f"; join the group {port.group}" if port.group not in (None, "root") else ""
            click.echo(f"    permission denied{advice}")
