import asyncio
from functools import partial

from termhub.deferred import TIME_SLICE, deferred_work
from tests.support.waiting import until


async def test_jobs_run_in_order_once_each_and_the_loop_goes_round_between():
    done = []
    first, second, dropped = (partial(done.append, name) for name in ("first", "second", "dropped"))
    for job in (first, dropped, second, first):
        deferred_work().add(job, later_cost=TIME_SLICE)
    deferred_work().discard(dropped)
    asyncio.get_running_loop().call_soon(done.append, "a key")
    await until(lambda: "second" in done)
    assert done == ["first", "a key", "second"]


async def test_a_job_that_fails_stops_no_other():
    done, faults = [], []
    asyncio.get_running_loop().set_exception_handler(lambda _, context: faults.append(context))
    deferred_work().add(lambda: 1 / 0)
    deferred_work().add(partial(done.append, "next"))
    await until(lambda: done)
    assert [type(fault["exception"]) for fault in faults] == [ZeroDivisionError]
