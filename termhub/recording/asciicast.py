"""A recording as asciicast v2, which asciinema plays."""

import codecs
import json
from collections.abc import Iterable, Iterator

from termhub.display.ansi import CSI, AnsiPainter
from termhub.display.frame import Frame
from termhub.display.layout import Viewport
from termhub.recording.playback import Playback
from termhub.terminals.screen import Screen

_RAW_SIZE = (24, 80)
_Cue = tuple[float, str, str]


def asciicast(playback: Playback, moments: Iterable[float]) -> Iterator[str]:
    """The file's lines."""
    header = playback.header
    rows, columns = _RAW_SIZE if playback.is_raw else _size(playback.terminal.snapshot())
    top = {"version": 2, "width": columns, "height": rows}
    top["timestamp"] = int(header.started.timestamp())
    about = {"title": f"{header.session} ({header.model})", "env": {"TERM": "xterm-256color"}}
    yield json.dumps(top | about) + "\n"
    cues = _passed(playback, moments) if playback.is_raw else _painted(playback, moments)
    for due, code, text in cues:
        if text:
            yield json.dumps([round(due, 3), code, text]) + "\n"


def _passed(playback: Playback, moments: Iterable[float]) -> Iterator[_Cue]:
    decoder = codecs.getincrementaldecoder("utf-8")("replace")
    for due in moments:
        yield due, "o", decoder.decode(playback.passed)
        playback.passed.clear()


def _painted(playback: Playback, moments: Iterable[float]) -> Iterator[_Cue]:
    viewport, painter = Viewport(), AnsiPainter()
    size, bells, due = _size(playback.terminal.snapshot()), 0, 0.0
    yield 0, "o", f"{CSI}?7l"  # the painter counts on there being no wrap
    for due in moments:
        screen = playback.terminal.snapshot()
        if _size(screen) != size:
            size = _size(screen)
            yield due, "r", f"{size[1]}x{size[0]}"
        # With a row to spare for the hub's bar, which is then cut off.
        frame = viewport.compose(screen, size[0] + 1, size[1])
        output = painter.paint(Frame(frame.cells[:-1], frame.attrs[:-1], frame.cursor))
        if playback.terminal.bells > bells:
            output += painter.bell()
        bells = playback.terminal.bells
        yield due, "o", output.decode()
    yield due, "o", f"{CSI}?7h{CSI}m{CSI}?25h"


def _size(screen: Screen) -> tuple[int, int]:
    return screen.rows + bool(screen.status_cells), screen.columns
