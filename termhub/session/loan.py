"""A session's line while it is lent, for a file transfer: the borrower has all of its bytes."""

import asyncio
from collections.abc import Callable


class Loan:
    """`Session.lend` starts it. The borrower calls `Session.take_back` when it has finished, or
    soon after `ended` gives the reason why it must."""

    def __init__(self, who: str, purpose: str, receive: Callable[[bytes], None]) -> None:
        self.who, self.purpose, self.receive = who, purpose, receive
        self.progress = ""
        self.ended: asyncio.Future[str] = asyncio.get_running_loop().create_future()
        self.returned = asyncio.Event()

    def __str__(self) -> str:
        return ", ".join(filter(None, (f"{self.who} has the line: {self.purpose}", self.progress)))

    def end(self, reason: str) -> None:
        if not self.ended.done():
            self.ended.set_result(reason)
