"""What is kept of a session, and how a new session takes it up."""

from typing import Any

import msgspec

from termhub.display.blanking import shown_screen
from termhub.lines.speed import parse_speed
from termhub.notation import XON
from termhub.session.base import Session
from termhub.session.raw import RawSession
from termhub.session.terminal import TerminalSession
from termhub.store.envelope import Unusable
from termhub.terminals.events import Flow
from termhub.terminals.registry import PACKAGES
from termhub.terminals.terminal import Terminal


class Memory(msgspec.Struct, kw_only=True):
    """A `.state` file, in MessagePack. Add fields with defaults, and never rename one."""

    model: str
    switches: Any = None  # all of them, defaults too
    terminal: bytes = b""  # from Terminal.save
    scrollback: list[Any] = []  # codes as bytes, or text
    recent: bytes = b""  # of a raw session
    speed: str = ""  # the line's, which the host or set-up may have changed
    configured_speed: str = ""


def remember(session: Session) -> bytes:
    memory = Memory(model=session.config.model)
    if isinstance(session, RawSession):
        memory.recent = bytes(session.recent)
    elif isinstance(session, TerminalSession):
        memory.switches = session.terminal.switches
        memory.terminal = session.terminal.save()
        memory.scrollback = list(session.terminal.history)
        memory.speed = str(session.line.speed or "")
        memory.configured_speed = str(session.config.speed or "")
    return msgspec.msgpack.encode(memory)


def recall(session: Session, contents: bytes) -> bool:
    """Give a session that has not started its memory back, or raise Unusable and leave it alone.

    False if the switches have changed, so that it has only what outlasts switching off.
    """
    try:
        memory = msgspec.msgpack.decode(contents, type=Memory)
        if _hardware(memory.model) != _hardware(session.config.model):
            raise Unusable(f"is of another model ({memory.model})")
        if isinstance(session, RawSession):
            session.recent[:] = memory.recent[max(0, len(memory.recent) - session.config.replay) :]
            return True
        assert isinstance(session, TerminalSession)
        speed = parse_speed(memory.speed) if memory.speed else None
        old = _as_it_was(session.terminal, memory)
    except Unusable:
        raise
    except Exception as error:  # whatever an emulator makes of nonsense, the hub must start
        raise Unusable(f"is damaged ({error})") from None

    terminal, config = session.terminal, session.config
    terminal.history.extend(memory.scrollback)
    same_switches: bool = old.switches == terminal.switches
    if same_switches:
        terminal.restore(memory.terminal)
        if speed and memory.configured_speed == str(config.speed or "") and config.bus is None:
            session.line.set_speed(speed)
        if change := terminal.printer_speed:
            terminal.signal(change)
    else:
        _switch_off_and_on(terminal, old)
    if config.command:
        _part_with_the_program(terminal)
    elif old.state.xoff_sent:
        _owe_xon(session)
    terminal.state.stopped = False  # its XON may have come while nobody was listening
    return same_switches


def _hardware(model: str) -> str:
    """The ESP 6310 has several names."""
    return next((package for package, names in PACKAGES.items() if model in names), model)


def _as_it_was(terminal: Terminal[Any, Any], memory: Memory) -> Terminal[Any, Any]:
    """A spare terminal with the stored switches and state, which shows that they can be used."""
    model = terminal.model
    old = model.terminal(model, msgspec.convert(memory.switches, model.switches, str_keys=True))
    old.restore(memory.terminal)
    old.snapshot()
    if not set(map(type, memory.scrollback)) <= {bytes, str}:
        raise ValueError("the scrollback is not text")
    return old


def _switch_off_and_on(terminal: Terminal[Any, Any], old: Terminal[Any, Any]) -> None:
    """The screen's text goes to the scrollback, and non-volatile memory stays."""
    lines = list(shown_screen(old.snapshot()).lines)
    while lines and not lines[-1]:
        lines.pop()
    terminal.history.extend(lines)
    before, after = old.power_on(None), terminal.state
    terminal.state = msgspec.msgpack.decode(old.save(), type=type(after))
    # A button that latches would otherwise outlast the switch that now says where it stands.
    for name in after.__struct_fields__:
        if getattr(before, name) != getattr(after, name):
            setattr(terminal.state, name, getattr(after, name))
    terminal.reset()
    terminal.to_printer.clear()


def _part_with_the_program(terminal: Terminal[Any, Any]) -> None:
    """The old program's last output is obeyed, and the new one inherits none of its dialogue."""
    signals, terminal.to_host = terminal.to_host, []
    try:
        terminal.work()
    except Exception:  # these may be the very bytes that the last hub died of
        terminal.state.pending.clear()
    terminal.to_host = [
        e for e in signals + terminal.to_host if not isinstance(e, bytearray | Flow)
    ]
    state = terminal.state
    if not state.held:
        state.pending.clear()  # the start of a command
    terminal.forget_host()


def _owe_xon(session: TerminalSession) -> None:
    """The host was stopped, and an XON that is sent before the line is up would be lost."""

    def when_up() -> None:
        if session.line.status.up:
            session.watchers.remove(when_up)
            if not session.terminal.state.xoff_sent:
                session.line.write_urgent(XON)

    session.watchers.append(when_up)
