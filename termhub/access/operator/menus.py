"""What is in the hub's menus."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from termhub.access.operator import status
from termhub.access.operator.panels import Item, Menu, Pager, Picker
from termhub.access.operator.seat import Seat
from termhub.access.operator.terminal_seat import TerminalSeat
from termhub.display.keyboard import Text
from termhub.hub.logs import audit
from termhub.hub.session import Session
from termhub.terminals.keyboard import Key

if TYPE_CHECKING:
    from termhub.access.operator.visit import Visit

_HELP = """\
You are at the keyboard of a {title}, in the session {session}.
It goes on running when you detach, and others may share it.

{key} opens the hub's menu; pressed twice, it is sent to the host.
{key} k lists every key of the terminal: type part of a name, then Enter.
{key} s keeps the status lines in a window that has no room to spare.
Shift+PageUp, or {key} [, shows the lines that have scrolled off.
Ctrl with an arrow moves a window that is smaller than the screen.

These keys of yours stand for keys of the terminal:
"""


class Menus:
    def __init__(self, visit: "Visit") -> None:
        self._visit = visit

    def main(self, seat: TerminalSeat) -> None:
        items = [item._replace(run=self._leaving(item.run)) for item in self.items(seat)]
        self._visit.show(Menu(seat.session.name, items, self._back))

    def items(self, seat: Seat[Any]) -> list[Item]:
        visit, items = self._visit, []
        if isinstance(seat, TerminalSeat):
            items += self._terminal_items(seat)
        if seat.may_type:
            items += self._line_items(seat)
        if not isinstance(seat, TerminalSeat):
            items.append(
                Item("t", "switch this key off, for a file transfer", visit.go_transparent)
            )
        items.append(Item("w", "who is here", partial(self._who, seat)))
        if not visit.request.pinned:
            items.append(Item("n", "another session", self.sessions))
        if isinstance(seat, TerminalSeat):
            items.append(Item("?", "help", partial(self._help, seat)))
        items.append(Item("d", "detach", partial(visit.end, f"detached from {seat.session.name}")))
        if seat.may_type:
            send = partial(seat.handle, Text(visit.hub_key))
            items.append(Item(visit.hub_key, f"send {visit.key_name}", send))
        return items

    def sessions(self) -> None:
        visit = self._visit

        def items() -> list[Item]:
            return [
                Item(session.name, _summary(session), partial(visit.join, session.name))
                for session in visit.hub.visible(visit.who)
            ]

        visit.show(Picker("termhub sessions", items, visit.resume, numbered=True))

    def scrollback(self, seat: TerminalSeat) -> None:
        lines = (*seat.session.terminal.scrollback(), *seat.session.visible_lines())
        self._visit.show(Pager("scrollback", lines, self._back, at_end=True))

    def _terminal_items(self, seat: TerminalSeat) -> list[Item]:
        visit = self._visit
        items = [Item("k", "keys of the terminal...", partial(self._keys, seat))] * seat.may_type
        status_lines = "hide" if visit.with_status else "show"
        items += [
            Item("s", f"{status_lines} the status lines", visit.toggle_status),
            Item("[", "scrollback", partial(self.scrollback, seat)),
            Item("l", "repaint", visit.window.painter.invalidate),
        ]
        if visit.ansi:
            characters = "plain ASCII" if visit.ansi.utf8 else "UTF-8"
            items.append(Item("u", f"draw with {characters}", visit.toggle_utf8))
            if seat.session.snapshot().bitmap:
                items.append(Item("g", f"graphics: now {visit.graphics}", visit.next_graphics))
        if seat.may_type:
            if seat.session.terminal.state.stopped:
                clear = self._permitted(seat, seat.session.clear_stop)
                items.append(Item("x", "clear the host's XOFF", clear))
            items.append(
                Item("R", "reset the terminal", self._audited(seat, "reset", seat.session.reset))
            )
        return items

    def _line_items(self, seat: Seat[Any]) -> list[Item]:
        session: Session = seat.session
        line, items = session.line, [Item("b", "send BREAK", seat.send_break)]
        if session.typist.progress:
            cancel = partial(session.typist.cancel, "it was cancelled")
            items.append(Item("c", "cancel the paste", self._permitted(seat, cancel)))
        if session.has_modem_lines:
            signals = (("D", "DTR", line.dtr, line.set_dtr), ("T", "RTS", line.rts, line.set_rts))
            for key, signal, on, setter in signals:
                change = self._permitted(seat, partial(setter, not on))
                items.append(Item(key, f"{'drop' if on else 'raise'} {signal}", change))
        if session.config.bus is None:
            label = "restart the program" if session.config.command else "reconnect the line"
            items.append(
                Item("L", label, self._audited(seat, "restarted the line of", line.restart))
            )
        return items

    def _keys(self, seat: TerminalSeat) -> None:
        def item(key: Key[Any]) -> Item:
            label = f"{key.bindings[0] if key.bindings else '':15}{key.does.replace('`', '')}"
            return Item(key.name, label, self._leaving(partial(seat.keying.strike, key)))

        model = seat.session.terminal.model
        items = [item(key) for key in model.keyboard.keys]
        self._visit.show(Picker(f"{model.title} keys", lambda: items, self._back))

    def _who(self, seat: Seat[Any]) -> None:
        names = [f"{op.who}{'' if op.may_type else ', watching'}" for op in seat.session.operators]
        if isinstance(seat, TerminalSeat):
            self._visit.show(Pager(f"at {seat.session.name}", names, self._back))
        else:
            seat.tell("; ".join(names))

    def _help(self, seat: TerminalSeat) -> None:
        model = seat.session.terminal.model
        text = _HELP.format(title=model.title, session=seat.session.name, key=self._visit.key_name)
        bound = [
            f"  {', '.join(k.bindings):22} {k.name}" for k in model.keyboard.keys if k.bindings
        ]
        self._visit.show(Pager("help", [*text.split("\n"), *bound], self._back))

    def _back(self) -> None:
        self._visit.show(None)

    def _leaving(self, action: Callable[[], None]) -> Callable[[], None]:
        def run() -> None:
            self._back()
            action()

        return run

    def _permitted(self, seat: Seat[Any], action: Callable[[], None]) -> Callable[[], None]:
        """A menu may stay open through a reload, so the right is checked when an item runs."""

        def run() -> None:
            seat.permit()
            action()

        return run

    def _audited(
        self, seat: Seat[Any], verb: str, action: Callable[[], None]
    ) -> Callable[[], None]:
        def run() -> None:
            seat.permit()
            audit.info("%s %s %s", seat.who, verb, seat.session.name)
            action()

        return run


def _summary(session: Session) -> str:
    state = session.config.description if session.line.status.up else ""
    company = status.company(session)
    here = f"  [{company}]" if company else ""
    return f"{session.config.model:10} {state or session.line.status.text}{here}"
