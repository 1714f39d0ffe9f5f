from pathlib import Path
from typing import BinaryIO

import click

from termhub.cli._options import (
    json_option,
    model_argument,
    png_option,
    read_switches,
    switch_option,
)
from termhub.cli._output import show_screen


@click.command()
@model_argument
@click.argument("file", type=click.File("rb"))
@switch_option
@json_option
@png_option
def command(
    model: str, file: BinaryIO, switches: tuple[str, ...], as_json: bool, png: Path | None
) -> None:
    """Feed a capture to a terminal, and print its screen."""
    from termhub.terminals.registry import create_terminal

    terminal = create_terminal(model, **read_switches(model, switches))
    while data := file.read(1 << 16):
        terminal.receive(data)
        terminal.take_sent()
        terminal.take_printed()
    screen = terminal.snapshot()
    show_screen(screen, as_json, png)
    if screen.held_for:
        waiting = len(terminal.state.pending)
        click.echo(f"termhub: the screen is held, with {waiting} bytes not shown", err=True)
