"""Taking the escape sequences out of text that no emulator reads."""

import re

# ECMA-48's control sequences, control strings and escape sequences, and the VT52's cursor address.
# One that is cut short goes too, and none takes a line end with it.
_TERMINAL = re.compile(
    r"\x1b(?:\[[ -?]*+[@-~]?|[\]PX^_][^\a\x1b\r\n]*+\a?|Y[^\r\n]{0,2}|[ -/]*+[0-~]?)"
)
# To a printer, ESC P or ESC & is a whole command, and what follows it is text.
_PRINTER_CSI = r"\[[0-?]{0,32}[ -/]{0,2}"
_PRINTER = re.compile(rf"\x1b(?:{_PRINTER_CSI}[@-~]|[ -~]?)")
_PRINTER_UNFINISHED = re.compile(rf"\x1b(?:{_PRINTER_CSI})?\Z")
_CONTROL = re.compile(r"[\x00-\x07\x0b-\x1f\x7f-\x9f]")


def strip_escapes(text: str, *, for_printer: bool = False) -> str:
    return (_PRINTER if for_printer else _TERMINAL).sub("", text)


def split_unfinished(text: str) -> tuple[str, str]:
    """Part a printer's text from a sequence at its end that more text may complete."""
    unfinished = _PRINTER_UNFINISHED.search(text)
    return (text[: unfinished.start()], unfinished[0]) if unfinished else (text, "")


def plain_text(output: str) -> str:
    """A terminal's text, less its escape sequences, control codes and what backspace erased."""
    text = _CONTROL.sub("", re.sub(r"[\r\n]++", _line_ends, strip_escapes(output)))
    if "\b" not in text:
        return text
    kept: list[str] = []
    for character in text:
        if character != "\b":
            kept.append(character)
        elif kept and kept[-1] != "\n":
            kept.pop()
    return "".join(kept)


def _line_ends(found: re.Match[str]) -> str:
    """A CR on its own ends a line too, so that what it would write over can be read."""
    return "\n" * max(1, found[0].count("\n"))
