"""Runs in the guest. Each line of JSON on the virtio port is a script, and gets one in reply."""

import json
import subprocess
from pathlib import Path

with Path("/dev/virtio-ports/agent").open("r+b", buffering=0) as port:
    for line in port:
        done = subprocess.run(
            ["bash", "-euc", json.loads(line)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        reply = json.dumps([done.returncode, done.stdout.decode(errors="replace")]).encode() + b"\n"
        while reply:
            reply = reply[port.write(reply) :]
