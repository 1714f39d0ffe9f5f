"""Where a hub's control socket is, and the frames that an attached client sends on it."""

import struct
from contextlib import AbstractContextManager
from pathlib import Path

from termhub import system

CONTROL_SOCKET = "control.sock"
MAX_MESSAGE = 16 << 20

# After an "attach" request, each frame is a kind, a length, and so many bytes.
FRAME_HEAD = struct.Struct("!cH")
KEYS, WINDOW = b"k", b"w"
WINDOW_SIZE = struct.Struct("!HH")


def socket_name(state_dir: Path) -> AbstractContextManager[str]:
    return system.socket_name(state_dir / CONTROL_SOCKET)
