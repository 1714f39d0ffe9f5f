"""`rfc2217://`: a serial port on another machine.

No answer is ever waited for: ser2net leaves some requests unanswered.
"""

import asyncio
import dataclasses

from termhub.lines.address import Address
from termhub.lines.base import LineState
from termhub.lines.rfc2217 import commands
from termhub.lines.rfc2217.commands import Command, Control
from termhub.lines.spec import Flow, LineSpec
from termhub.lines.speed import DEFAULT_SPEED, Speed
from termhub.lines.telnet.codec import COM_PORT
from termhub.lines.telnet.line import TelnetLine

BREAK_TIME = 0.25


class ComPortLine(TelnetLine):
    _extra_options = (COM_PORT,)
    has_modem_lines = True
    speed: Speed

    def __init__(self, spec: LineSpec, name: str, address: Address) -> None:
        super().__init__(spec, name, address)
        self.speed = spec.speed or DEFAULT_SPEED
        self._configured = False
        self._suspended = False
        self._refused: set[int] = set()
        self._unanswered: dict[int, int] = {}
        self._break_timer: asyncio.TimerHandle | None = None

    def _hang_up(self) -> None:
        if self._break_timer:
            self._break_timer.cancel()
            self._end_break()
        self._configured = self._suspended = False
        self._refused.clear()
        self._unanswered.clear()
        super()._hang_up()

    def _save_connection(self, state: LineState) -> None:
        super()._save_connection(state)
        state.details |= {
            "configured": self._configured,
            "suspended": self._suspended,
            "refused": list(self._refused),
            "unanswered": list(self._unanswered.items()),
            "in_break": bool(self._break_timer),
        }

    def _resume_connection(self, state: LineState) -> None:
        super()._resume_connection(state)
        details = state.details
        self._configured, self._suspended = details["configured"], details["suspended"]
        self._refused, self._unanswered = set(details["refused"]), dict(details["unanswered"])
        if details["in_break"]:
            self._end_break()
        self._hold_or_release()

    def _note_options(self) -> None:
        if self._codec.we_do(COM_PORT) and not self._configured:
            self._configured = True
            self._send_speed()
            self._send_flow()
            self.set_dtr(self.dtr)
            if self.flow != "rtscts":
                self.set_rts(self.rts)
            self._request(Command.MODEM_STATE_MASK, 0xFF)
            if self._spec.mark_errors:
                self._request(Command.LINE_STATE_MASK, sum(commands.LINE_ERRORS.values()))
            self._describe()
        super()._note_options()

    def _negotiated(self) -> None:
        self._cancel_negotiation_timer()
        self._hold_or_release()
        self._describe()

    def _hold_or_release(self) -> None:
        self._hold_output(bool(self._suspended or self._break_timer or self._negotiation_timer))

    def _describe(self) -> None:
        text = f"connected to {self._address}"
        if not self._configured:
            text += ", which does not speak RFC 2217"
        elif self._refused:
            text += f", which refuses {self.speed}"
        if self.status.up:
            self._set_status(dataclasses.replace(self.status, text=text))

    def telnet_com_port(self, payload: bytes) -> None:
        command, value = commands.unpack(payload)
        if command == Command.MODEM_STATE and self.status.up:
            self._set_status(commands.with_modem_state(self.status, value))
        elif command == Command.LINE_STATE and self._spec.mark_errors:
            for kind, bit in commands.LINE_ERRORS.items():
                if value & bit and (kind != "parity" or self.checks_parity):
                    self._listener.line_error(kind)
        elif command in (Command.SUSPEND, Command.RESUME):
            self._suspended = command == Command.SUSPEND
            self._hold_or_release()
        elif self._unanswered.get(command):
            self._unanswered[command] -= 1
            self._refused.discard(command)
            if not self._unanswered[command] and value != commands.setting_of(self.speed, command):
                self._refused.add(command)
            self._describe()

    def _request(self, command: int, value: int) -> None:
        if self._configured:
            self._codec.subnegotiate(COM_PORT, commands.pack(command, value))

    def _send_speed(self) -> None:
        for command in commands.SETTINGS:
            self._unanswered[command] = self._unanswered.get(command, 0) + 1
            self._request(command, commands.setting_of(self.speed, command))

    def _send_flow(self) -> None:
        passed_through = self.flow == "xonxoff" and not self._spec.kernel_xonxoff
        self._request(Command.CONTROL, commands.FLOWS["none" if passed_through else self.flow])

    def set_speed(self, speed: Speed) -> None:
        super().set_speed(speed)
        if self._configured:
            self._send_speed()

    def set_flow(self, flow: Flow) -> None:
        super().set_flow(flow)
        self._send_flow()

    def set_dtr(self, on: bool) -> None:
        super().set_dtr(on)
        self._request(Command.CONTROL, Control.DTR_ON if on else Control.DTR_OFF)

    def set_rts(self, on: bool) -> None:
        super().set_rts(on)
        self._request(Command.CONTROL, Control.RTS_ON if on else Control.RTS_OFF)

    def send_break(self) -> None:
        if not self._configured:
            super().send_break()
        elif not self._break_timer:
            self._break_timer = self._loop.call_later(BREAK_TIME, self._end_break)
            self._hold_or_release()
            self._request(Command.CONTROL, Control.BREAK_ON)

    def _end_break(self) -> None:
        self._request(Command.CONTROL, Control.BREAK_OFF)
        self._break_timer = None
        self._hold_or_release()
