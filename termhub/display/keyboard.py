"""Turns the bytes from an operator's terminal into text, keys, pastes, clicks and reports."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from encodings import utf_8

from termhub.display.key_sequences import ALT, coded_key, key_name

PASTE_LIMIT = 1 << 20  # bytes


@dataclass(frozen=True, slots=True)
class Text:
    """A run of typed characters, control characters included."""

    text: str


@dataclass(frozen=True, slots=True)
class Press:
    """A key that types no character, such as `Up`, `Ctrl+Shift+F5` or `Alt+x`.

    Where ESC and then another key send the same bytes, `after_escape` is that other key.
    """

    name: str
    after_escape: "Text | Press | None" = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class Paste:
    """A bracketed paste; only its beginning if it was too long."""

    text: str
    too_long: bool = False


@dataclass(frozen=True, slots=True)
class Mouse:
    """A button (0 left, 1 middle, 2 right) went down or up. Rows and columns count from 0."""

    row: int
    column: int
    pressed: bool
    button: int = 0


@dataclass(frozen=True, slots=True)
class CursorReport:
    """Where the client's cursor is, counting from 0."""

    row: int
    column: int


@dataclass(frozen=True, slots=True)
class Features:
    sixel: bool


@dataclass(frozen=True, slots=True)
class CellSize:
    """In pixels."""

    height: int
    width: int


@dataclass(frozen=True, slots=True)
class ModeReport:
    """Whether one of the client's private modes is on (DECRPM)."""

    mode: int
    on: bool


@dataclass(frozen=True, slots=True)
class CursorStyleReport:
    """The shape and blink of the client's cursor, as DECSCUSR numbers them."""

    style: int


Report = CursorReport | Features | CellSize | ModeReport | CursorStyleReport
Event = Text | Press | Paste | Mouse | Report

_ESC = 0x1B
_BACKSPACES = b"\x08\x7f"
_PASTE_START, _PASTE_END = b"\x1b[200~", b"\x1b[201~"
_MAX_SEQUENCE = 256
_MAX_CELL_SIZE = 256

# PuTTY and rxvt put one more ESC in front for Alt. rxvt ends with $, which ECMA-48 does not allow.
_SEQUENCE = re.compile(
    rb"\x1b(?P<alt>\x1b)?(?:"
    rb"(?P<linux>\[\[)[A-E]|\[\d{1,2}\$|\[[ -?]*+[@-Z\\-~]|O(?:1;)?\d{0,2}[A-Za-z])"
)
# The answer to DECRQSS, which is asked only for the cursor's style.
_SETTING = re.compile(rb"\x1bP[01]?\$r[ -~]{0,32}?(?:(?P<style>\d) q)?\x1b\\")
_BEGINNING = re.compile(
    rb"\x1bP[01]?(?:\$(?:r[ -~]{0,35}\x1b?)?)?|\x1b\x1b?(?:\[\[|\[[ -?]*+|O(?:1;)?\d{0,2})?"
)
_PARAMETERS = re.compile(r"([<?]?)([\d;:]*)(\$?)")
_UNDER_WAY = re.compile(rb"\x1b\x1b?\[[0-?]|\x1bP[01]?\$")
_CODED_KEY = re.compile(rb"\x1b\[(?:27;\d{1,3};\d{1,7}~|\d[\d;:]{0,40}u)")
_RELEASE = re.compile(r"[\d:]*;\d*:3")  # kitty can report a key's release too


class KeyDecoder:
    """`extra` maps a terminal's own sequences to key names; they win over the built-in ones."""

    def __init__(self, extra: Mapping[bytes, str] = {}) -> None:
        self._extra = {sequence: name for sequence, name in extra.items() if sequence}
        self._extra_lengths = sorted({len(sequence) for sequence in self._extra}, reverse=True)
        self._extra_starts = {key[:end] for key in self._extra for end in range(1, len(key))}
        special = bytes({_ESC, *_BACKSPACES, *(sequence[0] for sequence in self._extra)})
        self._plain = re.compile(b"[^%s]+" % re.escape(special))
        self._utf8 = utf_8.IncrementalDecoder("replace")
        self._held = b""
        self._paste: bytearray | None = None
        self._reports_due = 0
        self._room = (0, 0)
        self._cell_size_reported = False
        self._events: list[Event] = []
        self._typed: list[str] = []

    @property
    def waiting(self) -> bool:
        """Whether something unfinished is held. If no more comes soon, call `flush`."""
        return self._paste is None and bool(self._held or self._utf8.buffer)

    @property
    def within_sequence(self) -> bool:
        """What is held has gone too far to be keys that someone typed, so its end is on its way."""
        return bool(_UNDER_WAY.match(self._held))

    @property
    def pasting(self) -> bool:
        return self._paste is not None

    def end_paste(self) -> list[Event]:
        """Take a paste as ended although its end never came, or it would swallow every key."""
        return self.feed(_PASTE_END) if self.pasting else []

    def expect_cursor_report(self) -> None:
        """Take the next CSI 1 ; n R for a report. Otherwise it is F3 with a modifier."""
        self._reports_due += 1

    def feed(self, data: bytes) -> list[Event]:
        self._decode(self._held + data, more=True)
        return self._take_events()

    def flush(self) -> list[Event]:
        """Take what is held as typed, unless it is part of a sequence. A paste goes on."""
        if self._paste is None:
            self._decode(b"" if self.within_sequence else self._held, more=False)
            self._type(b"", final=True)
        return self._take_events()

    def _decode(self, data: bytes, more: bool) -> None:
        position = 0
        while position < len(data):
            if self._paste is not None:
                end = self._read_paste(self._paste, data, position)
            elif plain := self._plain.match(data, position):
                self._type(plain[0])
                end = plain.end()
            else:
                end = self._read_key(data, position, more)
            if end == position:
                break
            position = end
        # What is cut out here leaves a sequence that is still too long, and so is dropped.
        self._held = data[position : position + _MAX_SEQUENCE + 1]

    def _read_paste(self, paste: bytearray, data: bytes, start: int) -> int:
        found = data.find(_PASTE_END, start)
        end = found if found >= 0 else max(start, len(data) - len(_PASTE_END) + 1)
        paste += data[start : min(end, start + PASTE_LIMIT + 1 - len(paste))]
        if found < 0:
            return end
        self._paste = None
        self._emit(Paste(paste[:PASTE_LIMIT].decode(errors="replace"), len(paste) > PASTE_LIMIT))
        return end + len(_PASTE_END)

    def _read_key(self, data: bytes, start: int, more: bool) -> int:
        """Returns where the next thing starts: `start` itself to wait for more."""
        if more and data[start : start + _MAX_SEQUENCE] in self._extra_starts:
            return start
        for length in self._extra_lengths:
            if (sequence := data[start : start + length]) in self._extra:
                self._emit(Press(self._extra[sequence]))
                return start + len(sequence)
        if data[start] == _ESC:
            return self._read_escape(data, start, more)
        if data[start] in _BACKSPACES:
            self._emit(Press("Backspace"))
        else:
            self._type(data[start : start + 1])
        return start + 1

    def _read_escape(self, data: bytes, start: int, more: bool) -> int:
        if setting := _SETTING.match(data, start):
            if setting["style"]:
                self._emit(CursorStyleReport(int(setting["style"])))
            return setting.end()
        if found := _SEQUENCE.match(data, start):
            if len(found[0]) > _MAX_SEQUENCE or self._interpret(found):
                return found.end()
        else:
            # The longest beginning of a sequence, whether the data ends there or spoils it.
            broken = _BEGINNING.match(data, start)
            assert broken
            if more and broken.end() == len(data):
                return start
            if len(broken[0]) > _MAX_SEQUENCE:
                return broken.end()
        if b" " <= (following := data[start + 1 : start + 2]) <= b"~":
            self._emit(Press(f"Alt+{following.decode()}", Text(following.decode())))
            return start + 2
        if following == b"\t":  # the Linux console
            self._emit(Press("Shift+Tab", Text("\t")))
            return start + 2
        self._type(b"\x1b")
        return start + 1

    def _interpret(self, found: re.Match[bytes]) -> bool:
        """Act on a whole sequence. False if its first ESC was typed after all."""
        sequence = found[0].lstrip(b"\x1b").decode()
        introducer = "[[" if found["linux"] else sequence[0]
        parameters = _PARAMETERS.fullmatch(sequence[len(introducer) : -1])
        event: Event | None = None
        if parameters:
            marker, final = parameters[1], parameters[3] + sequence[-1]
            parts = parameters[2].split(";") if parameters[2] else []
            numbers = [int(part.partition(":")[0] or 0) for part in parts]
            if introducer == "[" and self._is_report(marker, numbers, final):
                if found["alt"]:
                    return False
                self._reports_due = max(0, self._reports_due - (marker + final == "R"))
                event = _report(marker, numbers, final) or self._size(marker + final, numbers)
            elif not _RELEASE.match(parameters[2]):
                event = _key(introducer, numbers, final, prefixed=bool(found["alt"]))
        if isinstance(event, Text):
            self._type(event.text.encode())
        elif event:
            self._emit(event)
        elif found["alt"] or introducer == "O":
            return False
        elif found[0] == _PASTE_START:
            self._type(b"", final=True)
            self._paste = bytearray()
        return True

    def _is_report(self, marker: str, numbers: list[int], final: str) -> bool:
        if marker + final == "R" and len(numbers) == 2:
            return self._reports_due > 0 or numbers[0] != 1 or not 2 <= numbers[1] <= 16
        return bool(marker) or final == "t"

    def _size(self, kind: str, numbers: list[int]) -> CellSize | None:
        """A cell's size is reported, or else follows from the room for sixels and the last cell."""
        height = width = 0
        match kind, numbers:
            case "t", [6, height, width]:
                self._cell_size_reported = bool(height and width)
            case "?S", [2, 0, across, down]:
                self._room = (down, across)
            case "?R", [rows, columns, *_] if rows and columns and not self._cell_size_reported:
                height, width = self._room[0] // rows, self._room[1] // columns
        sane = 0 < height <= _MAX_CELL_SIZE and 0 < width <= _MAX_CELL_SIZE
        return CellSize(height, width) if sane else None

    def _type(self, data: bytes, final: bool = False) -> None:
        if text := self._utf8.decode(data, final):
            self._typed.append(text)

    def _emit(self, event: Event) -> None:
        self._type(b"", final=True)
        self._end_text()
        self._events.append(event)

    def _end_text(self) -> None:
        if self._typed:
            self._events.append(Text("".join(self._typed)))
            self._typed.clear()

    def _take_events(self) -> list[Event]:
        self._end_text()
        events, self._events = self._events, []
        return events


def first_key(data: bytes) -> tuple[str, bytes]:
    """The character that the first key types, or "" if it types none; and the bytes after it."""
    if not (found := _SEQUENCE.match(data)):
        return chr(data[0]), data[1:]
    match KeyDecoder().feed(found[0]):
        case [Text(text)]:
            return text, data[found.end() :]
    return "", data[found.end() :]


def partition_at(data: bytes, character: str) -> tuple[bytes, bytes, bytes]:
    """As `bytes.partition`, at the key that types the character, in whichever form it is sent."""
    plain = data.partition(character.encode())
    for found in _CODED_KEY.finditer(plain[0]):
        if first_key(found[0])[0] == character:
            return data[: found.start()], found[0], data[found.end() :]
    return plain


def _key(introducer: str, numbers: list[int], final: str, *, prefixed: bool) -> Event | None:
    """`prefixed` says that one more ESC came first."""
    if coded := coded_key(numbers, final):
        name, text = coded
        return None if prefixed else Press(name) if name else Text(text) if text else None
    if not (plain := key_name(introducer, numbers, final)):
        return None
    with_alt = key_name(introducer, numbers, final, ALT) if prefixed else None
    return Press(with_alt, Press(plain)) if with_alt else Press(plain)


def _report(marker: str, numbers: list[int], final: str) -> Event | None:
    match marker + final, numbers:
        case "R", [row, column]:
            return CursorReport(max(row - 1, 0), max(column - 1, 0))
        case "?c", [_, *features]:  # on a VT100, 1;4 is an option board
            return Features(sixel=4 in features and numbers != [1, 4])
        case "?$y", [mode, 1 | 2 | 3 | 4 as setting]:
            return ModeReport(mode, setting in (1, 3))
        case "<M" | "<m", [code, column, row]:
            button = code & ~0x1C  # less the modifier keys
            if button in (64, 65) and final == "M":
                return Press("WheelUp" if button == 64 else "WheelDown")
            if button < 3:
                return Mouse(max(row - 1, 0), max(column - 1, 0), final == "M", button)
    return None
