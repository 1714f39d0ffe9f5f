"""A vintage host: SIMH's PDP-11, with its console on telnet."""

import subprocess

import termhub
from tests.support.ports import free_port
from tests.support.programs import require

# Copy the console's receiver to its transmitter, for ever.
ECHO = "105737 177560 100375 113700 177562 105737 177564 100375 110037 177566 000765"


def test_a_pdp_11_echoes_commands_to_the_terminal(tmp_path):
    port = free_port()
    program = [f"deposit {0o1000 + 2 * at:o} {word}" for at, word in enumerate(ECHO.split())]
    script = [f"set console telnet={port}", "set tti 7b", "set tto 7b", *program, "run 1000"]
    (tmp_path / "echo.ini").write_text("\n".join(script) + "\n")
    command = [require("pdp11"), tmp_path / "echo.ini"]
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL
    ) as simulator:
        try:
            with termhub.open_session(
                "adm42", line=f"telnet://127.0.0.1:{port}", char_delay=0.02
            ) as session:
                session.wait(connected=True, quiet=1, timeout=60)
                session.type("\x1b*\x1b=$*HELLO")
                session.wait("HELLO", timeout=30)
                assert session.screen().lines[:5] == ("", "", "", "", " " * 10 + "HELLO")
        finally:
            simulator.kill()
