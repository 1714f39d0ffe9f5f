"""A command that is run for each job, with the job on its standard input."""

from termhub.config.schema import PrinterConfig
from termhub.lines.reconnecting import reason
from termhub.session.environment import Environments
from termhub.spool.job import TWO_WAY, Job
from termhub.spool.outlets.base import Listener, Outlet, Undelivered, hold_while_choked
from termhub.spool.program import Program


class CommandOutlet(Outlet):
    prints_as_it_comes = False

    def __init__(
        self, config: PrinterConfig, listener: Listener, environments: Environments
    ) -> None:
        assert config.command
        self._command = config.command
        self._config = config
        self._listener = listener
        self._environments = environments
        self._program: Program | None = None

    async def begin(self, job: Job) -> None:
        about = {
            "TERMHUB_JOB": str(job.id),
            "TERMHUB_SESSION": job.session,
            "TERMHUB_MODE": job.mode,
        }
        env = dict(self._environments.plain(about | self._config.env))

        def output(data: bytes) -> None:
            if job.mode == TWO_WAY:
                self._listener.device_sent(data)
                hold_while_choked(program, self._listener)

        try:
            self._program = program = Program(self._command, output, env, self._config.cwd)
        except OSError as error:
            raise Undelivered(f"{error.filename or self._command[0]}: {reason(error)}") from None
        if job.mode == TWO_WAY:
            hold_while_choked(program, self._listener)

    async def write(self, data: bytes) -> None:
        assert self._program
        await self._program.write(data)

    async def end(self) -> None:
        assert self._program
        if failure := await self._program.finish():
            words = (f"{self._command[0]} {failure}", self._program.complaint)
            raise Undelivered(": ".join(filter(None, words)))

    async def abort(self) -> None:
        if self._program:
            await self._program.kill()

    @property
    def connected(self) -> bool:
        return bool(self._program and self._program.running)
