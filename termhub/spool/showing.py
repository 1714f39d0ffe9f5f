"""Rendering for a running hub, which must not be held up by it."""

import asyncio
import sys
from collections.abc import AsyncGenerator

from msgspec.structs import replace

from termhub.errors import NotFound, TermhubError
from termhub.spool import render
from termhub.spool.job import Job, Unreadable
from termhub.spool.program import Program
from termhub.spool.spool import Spool


async def show(spool: Spool, job: Job, form: render.Format) -> AsyncGenerator[bytes, None]:
    """An open job is shown as far as it has come."""
    render.check_format(job, form)
    so_far = replace(job)
    try:
        await asyncio.to_thread(spool.folder.verify, so_far)
        if form in ("pdf", "png"):
            document = await _in_process(spool, job, form)
            for start in range(0, len(document), render.PIECE):
                yield bytes(document[start : start + render.PIECE])
        else:
            pieces = render.render(spool.folder, so_far, form)
            while (piece := await asyncio.to_thread(next, pieces, None)) is not None:
                yield piece
    except Unreadable as fault:
        if not job.open:
            spool.forget(job, fault)
        fate = "" if job.open else ", and is set aside"
        raise TermhubError(f"print job {job.id} is damaged{fate}: {fault}") from None
    except NotFound:
        if not job.open:
            spool.forget(job)
        raise
    except OSError as error:
        raise TermhubError(f"print job {job.id} cannot be shown: {error.strerror}") from None


async def _in_process(spool: Spool, job: Job, form: render.Format) -> bytearray:
    """A thread would hold the interpreter for as long as it drew."""
    command = [sys.executable, "-P", "-m", render.__name__, str(spool.folder.path), str(job.id)]
    document = bytearray()
    async with spool.rendering:
        program = Program([*command, form], document.extend)
        try:
            failure = await program.finish()
        finally:
            await program.kill()
    if failure:
        raise TermhubError(program.complaint or f"the renderer {failure}")
    return document
