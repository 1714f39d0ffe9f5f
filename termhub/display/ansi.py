"""Paints on a modern terminal, with only what xterm, PuTTY, the Linux console and tmux share."""

from termhub.display.difference import DifferencePainter, Scroll
from termhub.display.frame import DEFAULT_CELL_SIZE, VISIBLE, Frame, Picture
from termhub.display.glyphs import to_ascii
from termhub.display.keyboard import CursorReport
from termhub.terminals.screen import BLANK, BLINK, DIM, REVERSE, UNDERLINE

CSI = "\x1b["

# Prints a character of two bytes, asks where the cursor is, and wipes the cursor's line. Neither
# byte is a control code in Latin-1.
PROBE = f"\ré{CSI}6n\r{CSI}K".encode()

_ALTERNATE_SCREEN, _WRAP, _BRACKETED_PASTE = (f"{CSI}?{mode}" for mode in (1049, 7, 2004))
_CURSOR, _CLICKS, _SGR_MOUSE = (f"{CSI}?{mode}" for mode in (25, 1000, 1006))
_ASK_FEATURES = f"{CSI}c"
_ASK_CELL_SIZE = f"{CSI}16t"
# Debian's xterm does not answer that. It does tell its room for sixels (XTSMGRAPHICS), and where
# its last cell is (DECXCPR). Only a client that is sent pixels is asked.
_ASK_ROOM = f"{CSI}?2;1;0S{CSI}999;999H{CSI}?6n"
_CLEAR = f"{CSI}m{CSI}r{CSI}H{CSI}2J"

_RENDITIONS = {DIM: ";2", UNDERLINE: ";4", BLINK: ";5", REVERSE: ";7"}
_ATTRS = [f"{CSI}m"] + [
    f"{CSI}0{''.join(code for bit, code in _RENDITIONS.items() if attr & bit)}m"
    for attr in range(1, VISIBLE + 1)
]


def decodes_utf8(report: CursorReport) -> bool:
    """Whether the answer to PROBE shows that the client took the two bytes for one character."""
    return report.column == 1


class AnsiPainter(DifferencePainter):
    """`utf8` and `cell_size` (height and width in pixels) may be set at any time."""

    _erase_to_end = f"{CSI}K"

    def __init__(self, utf8: bool = True) -> None:
        super().__init__()
        self._utf8 = utf8
        self.cell_size: tuple[int, int] = DEFAULT_CELL_SIZE
        self._pixels: tuple[Picture, tuple[int, int]] | None = None  # shown, and at what size
        self._asked_at = (0, 0)  # the window's size when its room for pixels was last asked
        self._echoes: list[tuple[int, int, str, int]] = []  # shown, and not yet in `_shown`
        self._started = self._mouse = self._keypad = False

    @property
    def utf8(self) -> bool:
        return self._utf8

    @utf8.setter
    def utf8(self, utf8: bool) -> None:
        if utf8 != self._utf8:
            self._utf8 = utf8
            self.invalidate()

    def start(self) -> bytes:
        self.invalidate()
        self._started = True
        # With wrapping off, not even a window that is smaller than we think can scroll.
        modes = f"{_ALTERNATE_SCREEN}h{_WRAP}l{_BRACKETED_PASTE}h"
        return (modes + _ASK_CELL_SIZE + _ASK_FEATURES).encode()

    def stop(self) -> bytes:
        if not self._started:
            return b""
        self._started = False
        self.invalidate()
        # The clear is for a client that has no alternate screen.
        modes = f"{_CLEAR}{_BRACKETED_PASTE}l{_WRAP}h{_CURSOR}h{_ALTERNATE_SCREEN}l"
        return self.mouse(False) + self.keypad(False) + modes.encode()

    def bell(self) -> bytes:
        return b"\a"

    def mouse(self, on: bool) -> bytes:
        if on == self._mouse:
            return b""
        self._mouse = on
        return (f"{_CLICKS}h{_SGR_MOUSE}h" if on else f"{_SGR_MOUSE}l{_CLICKS}l").encode()

    def keypad(self, on: bool) -> bytes:
        """Have the numeric keypad send its own keys (Keypad0 and so on) instead of digits."""
        if on == self._keypad:
            return b""
        self._keypad = on
        return b"\x1b=" if on else b"\x1b>"

    def echo(self, row: int, column: int, character: str, attr: int) -> bytes:
        """One cell without a frame, if the character alone will do; otherwise nothing."""
        shown, attr = self._shown, attr & (VISIBLE | BLANK)
        if not (shown and self._at == (row, column) and attr == self._attr and character <= "~"):
            return b""
        if column + 1 >= len(shown.cells[row]):
            return b""
        self._at = (row, column + 1)
        self._echoes.append((row, column, character, attr))
        return character.encode()

    def paint(self, frame: Frame) -> bytes:
        for echo in self._echoes:
            self._shown = self._shown and self._shown.overlay(*echo)
        self._echoes.clear()
        if frame.picture or self._pixels:
            return self._paint_with_pixels(frame)
        return self._difference(frame).encode(errors="replace")

    def _paint_with_pixels(self, frame: Frame) -> bytes:
        picture, shown = frame.picture, self._pixels
        self._pixels = (picture, self.cell_size) if picture else None
        # Clearing the window is the one way to be rid of pixels that all clients agree on.
        if not (picture and shown and (shown[0][1:], shown[1]) == (picture[1:], self.cell_size)):
            self.invalidate()
        if picture is None:
            return self.paint(frame)

        from termhub.display.sixel import picture_to_sixel

        text = _around(picture, frame)
        last = self._shown
        kept = last is not None and (last.rows, last.columns) == (frame.rows, frame.columns)
        out = self._difference(text)
        if self._asked_at != (frame.rows, frame.columns):
            self._asked_at, self._at = (frame.rows, frame.columns), None
            out += _ASK_ROOM
        if not kept or shown != self._pixels:
            out += f"{self._use(0)}{CSI}H{picture_to_sixel(picture, self.cell_size)}"
            self._at = None
            out += self._go(*text.cursor) if text.cursor else ""
        return out.encode(errors="replace")

    def _clear(self, rows: int, columns: int) -> str:
        return _CLEAR

    def _move(self, row: int, column: int) -> str:
        if self._at:
            down, right = row - self._at[0], column - self._at[1]
            if down == 1 and column == 0:
                return "\r\n"
            if down == 0 and -4 < right < 0:
                return "\b" * -right
            if down == 0:
                return f"{CSI}{right}C" if right > 0 else f"{CSI}{column + 1}G"
        return f"{CSI}{row + 1};{column + 1}H" if column else f"{CSI}{row + 1}H"

    def _change_attr(self, attr: int) -> str:
        return _ATTRS[attr & VISIBLE]

    def _spell(self, text: str) -> str:
        return text if self._utf8 else to_ascii(text)

    def _scroll(self, scroll: Scroll, rows: int) -> str | None:
        if self._pixels:
            return None
        top, bottom, lines = scroll
        region = whole = ""
        if (top, bottom) != (0, rows - 1):
            region, whole = f"{CSI}{top + 1};{bottom + 1}r", f"{CSI}r"
            self._at = None
        if lines < 0:
            out = self._go(top, 0) + "\x1bM" * -lines
        else:
            out = "" if self._at and self._at[0] == bottom else self._go(bottom, 0)
            out += "\r\n" * lines
            self._at = (bottom, 0)
        if region:
            self._at = None
        return region + out + whole

    def _show_cursor(self, shown: bool) -> str:
        return _CURSOR + ("h" if shown else "l")


def _around(picture: Picture, frame: Frame) -> Frame:
    """The frame with nothing in the picture's rows: the pixels have their own text and cursor."""
    blank = Frame.blank(picture.rows, frame.columns)
    return Frame(
        blank.cells + frame.cells[picture.rows :],
        blank.attrs + frame.attrs[picture.rows :],
        frame.cursor if frame.cursor and frame.cursor[0] >= picture.rows else None,
    )
