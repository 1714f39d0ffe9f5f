"""The furniture store of the ADM-42 manual (3.5.3), as the control center of a line of tills.

    python -m termhub.demo.store [LINE [STATIONS]]

F1 asks for the sales form, and SEND PAGE sends it. The store answers, and prints a receipt.
"""

import asyncio
import contextlib
from collections import Counter
from collections.abc import Awaitable

import click

from termhub.errors import TermhubError
from termhub.notation import ESC, FS, RS, US
from termhub.polling.requests import Message
from termhub.scripting.control_center import ControlCenter

LABELS = ("DESCRIPTION", "STOCK NO.", "QUANTITY", "PRICE", "SALES TAX", "TOTAL AMOUNT", "CLERK NO.")
WIDTH = 60

_CLEAR = ESC + b"'" + ESC + b"*"
_KEYBOARD = ESC + b"C"  # spares the cashier a press of CONV MODE


def sales_form(values: list[str], hint: str) -> bytes:
    """Each label is protected, and the rest of its line is the cashier's."""
    rows = [_protected(f"{a + ':':14}") + b.encode() for a, b in zip(LABELS, values, strict=True)]
    return _CLEAR + b"\r\n".join([*rows, _protected(hint)]) + ESC + b"&" + RS + _KEYBOARD


def _protected(text: str) -> bytes:
    return ESC + b")" + text.encode() + ESC + b"("


def entries(text: str) -> list[str]:
    """The fields of FS SOFA BRN US FS 01552 ..., which ends where the cursor was."""
    rows = text.replace(FS.decode(), "").split(US.decode()) + [""] * len(LABELS)
    return ["".join(filter(str.isprintable, row)).strip()[:WIDTH] for row in rows[: len(LABELS)]]


class Store:
    def __init__(self, center: ControlCenter) -> None:
        self.sold: Counter[str] = Counter()  # by stock number
        self._center = center
        self._sales = 0

    async def run(self) -> None:
        # Each answer has a task of its own, so that a busy till holds up no other.
        async with asyncio.TaskGroup() as tasks:
            for till in self._center.stations:
                tasks.create_task(_reporting(self._greet(till, "FURNITURE STORE")))
            async for message in self._center:
                tasks.create_task(_reporting(self._answer(message)))

    async def _greet(self, till: str, words: str) -> None:
        await self._center.send(till, _CLEAR + f"{words}\r\nPRESS F1 FOR A SALE".encode())

    async def _answer(self, message: Message) -> None:
        till = message.station
        if message.key == "F1":
            await self._center.send(till, sales_form(entries(""), "TAB MOVES ON, SEND PAGE SENDS"))
        elif message.key:
            await self._greet(till, f"{message.key} HAS NO USE HERE")
        else:
            await self._sell(till, entries(message.text))

    async def _sell(self, till: str, values: list[str]) -> None:
        description, stock_number, quantity, *_ = values
        if not (stock_number and quantity.isdecimal()):
            await self._center.send(till, sales_form(values, "GIVE A STOCK NO. AND A QUANTITY"))
            return
        self._sales += 1
        self.sold[stock_number] += int(quantity)
        title = f"SALE {self._sales}"
        click.echo(
            f"{till}: sale {self._sales}: {quantity} x {description} ({stock_number}), "
            f"{self.sold[stock_number]} sold in all"
        )
        await self._greet(till, f"{title} RECORDED")
        lines = [title, *(f"{a + ':':14}{b}" for a, b in zip(LABELS, values, strict=True))]
        await self._center.print(till, "".join(f"{line}\r\n" for line in lines))


async def _reporting(work: Awaitable[None]) -> None:
    try:
        await work
    except TermhubError as error:
        click.echo(error, err=True)


def _note_presence(till: str, answering: bool) -> None:
    click.echo(f"{till}: {'is back' if answering else 'has fallen silent'}")


async def _serve(line: str, stations: str) -> None:
    center = ControlCenter(
        line, stations=stations, numbered=True, retries=10, on_presence=_note_presence
    )
    async with center:
        click.echo(f"The store is open, with tills {', '.join(center.stations)}.")
        await Store(center).run()


@click.command()
@click.argument("line", default="tcp://127.0.0.1:7100")
@click.argument("stations", default="AA-AG")
def main(line: str, stations: str) -> None:
    """Run the furniture store for the tills with the addresses STATIONS, on LINE."""
    try:
        with contextlib.suppress(KeyboardInterrupt):
            asyncio.run(_serve(line, stations))
    except TermhubError as error:
        raise click.ClickException(str(error)) from None


if __name__ == "__main__":
    main()
