"""A running program: learning of its exit, ending it, and leaving no zombie."""

import asyncio
import contextlib
import os
import signal

GRACE = 1.0  # seconds between SIGHUP and SIGKILL


class Child:
    def __init__(self, pid: int) -> None:
        self._loop = asyncio.get_running_loop()
        self._pid = pid
        self._kill_timer: asyncio.TimerHandle | None = None
        self._pidfd: int | None = None
        self.exit_code: asyncio.Future[int] = self._loop.create_future()
        """Negative for a signal, as in `subprocess`."""
        try:
            self._pidfd = os.pidfd_open(pid)
        except OSError:  # out of descriptors, or a kernel before 5.3
            self._poll()
        else:
            self._loop.add_reader(self._pidfd, self._reap)

    def end(self) -> None:
        if not self.exit_code.done() and not self._kill_timer:
            self._signal(signal.SIGHUP)
            self._signal(signal.SIGCONT)
            self._kill_timer = self._loop.call_later(GRACE, self._signal, signal.SIGKILL)

    def _signal(self, number: int) -> None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._pid, number)

    def _poll(self) -> None:
        self._reap()
        if not self.exit_code.done():
            self._loop.call_later(0.25, self._poll)

    def _reap(self) -> None:
        try:
            pid, status = os.waitpid(self._pid, os.WNOHANG)
        except ChildProcessError:  # SIGCHLD is ignored, so the kernel kept no status
            pid, status = self._pid, 0
        if not pid:
            return
        if self._pidfd is not None:
            self._loop.remove_reader(self._pidfd)
            os.close(self._pidfd)
        if self._kill_timer:
            self._kill_timer.cancel()
        self.exit_code.set_result(os.waitstatus_to_exitcode(status))


def describe_exit(code: int) -> str:
    if code >= 0:
        return f"exited with status {code}"
    try:
        return f"killed by {signal.Signals(-code).name}"
    except ValueError:
        return f"killed by signal {-code}"
