"""A WebSocket that keeps a page up to date.

A frame is a JSON object with those keys of the present state that differ from what the page last
got; a key that has gone is null. The page answers each with {"seen": true}, and only a few may be
unanswered, so a page that has stalled costs nothing. The last frame has `ended`, with the reason.
"""

import asyncio
import contextlib
import json
import time
from abc import ABC, abstractmethod
from contextlib import AbstractContextManager
from typing import Any

from aiohttp import WSMsgType, web

from termhub.client.redraw import MAX_GAP, MIN_GAP, PAINTING_SHARE
from termhub.control_socket import MAX_MESSAGE
from termhub.errors import TermhubError, UsageError
from termhub.server.web.auth import caller_of, connection_of
from termhub.server.web.errors import described

MAX_UNSEEN = 4
HEARTBEAT = 20.0  # seconds between pings, and between frames when nothing changes
_FAREWELL_TIME = 1.0


class Feed(ABC):
    gaps = (MIN_GAP, MAX_GAP)  # between frames: the least, and the most on a busy hub
    _resting = 0  # feeds in this process that are between two frames

    def __init__(self, request: web.Request) -> None:
        self.request = request
        self.caller = caller_of(request)
        self.hub, self.who = self.caller.call.hub, self.caller.call.who
        self._socket = web.WebSocketResponse(
            heartbeat=HEARTBEAT, compress=False, max_msg_size=MAX_MESSAGE
        )
        self._sent: dict[str, Any] = {}
        self._unseen = 0
        self._prompt_frames = 0
        self._prompt_until = 0.0
        self._changed = asyncio.Event()
        self._has_room = asyncio.Event()
        self._hurry = asyncio.Event()
        self._ended: asyncio.Future[str] = asyncio.get_running_loop().create_future()

    @abstractmethod
    def following(self) -> AbstractContextManager[None]:
        """Within it, refresh() is called on any change to the state."""

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """Its values must not be changed afterwards."""

    @abstractmethod
    def handle(self, message: dict[str, Any]) -> None: ...

    def refresh(self) -> None:
        self._changed.set()

    def expect_answer(self) -> None:
        """The operator did something, so what it brings about must not wait for a frame."""
        self._prompt_frames = 2
        self._prompt_until = time.perf_counter() + self.gaps[1]
        self._hurry.set()

    def end(self, reason: str) -> None:
        if not self._ended.done():
            self._ended.set_result(reason)

    def check(self) -> None:
        """Raises if the feed is about to end, though the page's messages still arrive."""
        self.caller.check()
        if self._ended.done():
            raise TermhubError(self._ended.result())

    async def serve(self) -> web.WebSocketResponse:
        await self._socket.prepare(self.request)
        try:
            async with self.caller.while_let_in():
                with self.following():
                    await self._run()
            reason = self._ended.result() if self._ended.done() else ""
        except ConnectionError:
            reason = ""
        except Exception as error:
            reason = described(error)["error"]
        try:
            async with asyncio.timeout(_FAREWELL_TIME):
                await self._socket.send_json({"ended": reason})
                await self._socket.close()
        except (ConnectionError, TimeoutError):
            connection_of(self.request).abort()
        return self._socket

    async def _run(self) -> None:
        tasks = [asyncio.create_task(self._listen()), asyncio.create_task(self._paint())]
        try:
            awaited: list[asyncio.Future[Any]] = [*tasks, self._ended]
            await asyncio.wait(awaited, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
            outcomes = await asyncio.gather(*tasks, return_exceptions=True)
        for outcome in outcomes:
            if isinstance(outcome, Exception):
                raise outcome

    async def _listen(self) -> None:
        async for received in self._socket:
            if received.type is WSMsgType.ERROR:
                return
            try:
                message = json.loads(received.data)
            except (ValueError, RecursionError):
                message = None
            if not isinstance(message, dict):
                raise UsageError("a message must be a JSON object")
            if "seen" in message:
                self._unseen = max(0, self._unseen - 1)
                self._has_room.set()
            else:
                self.handle(message)
            await asyncio.sleep(0)  # a page that floods us still takes turns

    async def _paint(self) -> None:
        last_sent = time.perf_counter()
        while True:
            while self._unseen >= MAX_UNSEEN:
                self._has_room.clear()
                await self._has_room.wait()
            self._changed.clear()
            self.check()
            began = time.perf_counter()
            frame = self._difference()
            text = json.dumps(frame, separators=(",", ":"))
            cost = time.perf_counter() - began
            # An empty frame tells the page that the hub is still there.
            if frame or began - last_sent > HEARTBEAT / 2:
                last_sent = began
                self._unseen += 1
                self._prompt_frames = max(0, self._prompt_frames - 1)
                await self._socket.send_str(text)
            if not self._prompt_frames or began > self._prompt_until:
                await self._rest(cost)
            await _wait(self._changed, HEARTBEAT)

    async def _rest(self, cost: float) -> None:
        Feed._resting += 1
        gap = cost * Feed._resting / PAINTING_SHARE
        self._hurry.clear()
        try:
            await _wait(self._hurry, min(max(gap, self.gaps[0]), self.gaps[1]))
        finally:
            Feed._resting -= 1

    def _difference(self) -> dict[str, Any]:
        sent, state = self._sent, self.state()
        self._sent = state
        gone = dict.fromkeys(sent.keys() - state.keys())
        return gone | {k: v for k, v in state.items() if k not in sent or sent[k] != v}


async def _wait(event: asyncio.Event, seconds: float) -> None:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()
