"""With `keys = "xterm"`, today's programs understand the editing keys on every terminal."""

import pytest

from termhub.terminals.registry import built_in_models
from tests.support.hubs import daemon_for
from tests.support.operators import Operator
from tests.support.programs import require
from tests.support.waiting import until

UP, DOWN, RIGHT, LEFT, HOME, END = (f"\x1b[{letter}" for letter in "ABCDHF")
DELETE, PAGE_UP, PAGE_DOWN = (f"\x1b[{number}~" for number in (3, 5, 6))
LINES = "".join(f"line {number:03}\n" for number in range(200))
ONE_OF_EACH = {model.package: model.name for model in reversed(list(built_in_models()))}
# vim moves the cursor with a bare CR, at which a Delta clears the line (docs/models/delta5000.md).
SWITCHES = {("delta5000", "vim"): {"cr_clears": False}}


@pytest.fixture(params=sorted(ONE_OF_EACH.values()))
async def run(request, tmp_path):
    (tmp_path / "file").write_text(LINES)
    async with daemon_for(tmp_path, "") as daemon:

        async def run(program, *arguments):
            table = {"model": request.param, "keys": "xterm", "cwd": str(tmp_path)}
            table["command"] = [require(program), *arguments]
            table["switches"] = SWITCHES.get((request.param, program), {})
            await daemon.hub.add("s", table | {"env": {"HOME": str(tmp_path), "PS1": "$ "}})
            return Operator(daemon.hub, "s", size=(30, 100))

        yield run


async def test_bash(run):
    operator = await run("bash", "--norc")
    await operator.expect("$")
    operator.send(f"xecho $((6*{HOME}{DELETE}{END})){LEFT * 3}{RIGHT}7\r")
    await operator.expect("\n42\n")
    operator.send(f"{UP}0\r")
    await operator.expect("\n420\n")


async def test_less(run):
    operator = await run("less", "file")
    await operator.expect("line 000")
    for key, line in ((PAGE_DOWN, 40), (PAGE_UP, 0), (END, 199), (HOME, 0)):
        operator.send(key)
        await operator.expect(f"line {line:03}")


@pytest.mark.parametrize(
    ("command", "insert", "save"),
    [(("vim", "-u", "NONE", "-N", "-n"), "i", "\x0f:w\r"), (("nano", "-I"), "", "\x0f\r")],
    ids=["vim", "nano"],
)
async def test_editors(run, tmp_path, command, insert, save):
    operator = await run(*command, "file")
    await operator.expect("line 000")
    operator.send(f"{insert}{DOWN * 2}{UP}{END}{LEFT}a{HOME}{RIGHT}{DELETE}{PAGE_DOWN * 2}")
    await operator.expect("line 049")
    operator.send(PAGE_UP * 2)
    await operator.expect("lne 00a1")
    operator.send(save)
    wanted = LINES.replace("line 001", "lne 00a1")
    await until(lambda: (tmp_path / "file").read_text() == wanted, lambda: operator.text)
