"""What the keys of xterm, PuTTY, rxvt, the Linux console and tmux send."""

SHIFT, ALT, CTRL = 1, 2, 4  # as in xterm's modifier parameter, less one

# The final character of CSI or SS3, either of which may carry xterm's modifier parameter.
_LETTERS = {"A": "Up", "B": "Down", "C": "Right", "D": "Left", "H": "Home", "F": "End"}
_LETTERS |= {"P": "F1", "Q": "F2", "R": "F3", "S": "F4"}
_RXVT_ARROWS = {"a": "Up", "b": "Down", "c": "Right", "d": "Left"}
_LINUX_FUNCTION_KEYS = {"A": "F1", "B": "F2", "C": "F3", "D": "F4", "E": "F5"}

_KEYPAD = {chr(ord("p") + digit): f"Keypad{digit}" for digit in range(10)} | {
    "M": "KeypadEnter",
    "X": "KeypadEquals",
    "j": "KeypadMultiply",
    "k": "KeypadPlus",
    "l": "KeypadComma",
    "m": "KeypadMinus",
    "n": "KeypadPeriod",
    "o": "KeypadDivide",
}

# CSI number ~. The gaps among the function keys are those between the groups on a VT220.
_FUNCTION_NUMBERS = [number for number in range(11, 35) if number not in (16, 22, 27, 30)]
_NUMBERED = {1: "Home", 2: "Insert", 3: "Delete", 4: "End", 5: "PageUp", 6: "PageDown"}
_NUMBERED |= {7: "Home", 8: "End"}
_NUMBERED |= {number: f"F{key}" for key, number in enumerate(_FUNCTION_NUMBERS, 1)}
_NUMBERED_ENDINGS = {"~": 0, "$": SHIFT, "^": CTRL, "@": CTRL | SHIFT}  # all but ~ are rxvt's

_CONTROL_CODES = {chr(code): chr(code & 0x1F) for code in range(0x40, 0x60)}
_CONTROL_CODES |= dict(
    zip(" 2345678/-~?", "\0\0\x1b\x1c\x1d\x1e\x1f\x7f\x1f\x1f\x1e\x7f", strict=True)
)
_KITTY_LEGENDS = [*"0123456789", "Period", "Divide", "Multiply", "Minus", "Plus", "Enter", "Equals"]
_KITTY_KEYPAD = {code: f"Keypad{legend}" for code, legend in enumerate(_KITTY_LEGENDS, 57399)}


def key_name(introducer: str, numbers: list[int], final: str, held: int = 0) -> str | None:
    """The key that sends ESC, the introducer (`[`, `[[` or `O`), the numbers and the final."""
    name = None
    modifier = numbers[-1] if numbers else 1
    if introducer == "[[":
        name = _LINUX_FUNCTION_KEYS.get(final)
    elif introducer == "O":
        name = _LETTERS.get(final) or _KEYPAD.get(final)
        if final in _RXVT_ARROWS:
            name, held = _RXVT_ARROWS[final], held | CTRL
    elif final in _NUMBERED_ENDINGS and 1 <= len(numbers) <= 2:
        name, held = _NUMBERED.get(numbers[0]), held | _NUMBERED_ENDINGS[final]
        modifier = numbers[1] if len(numbers) == 2 else 1
    elif numbers[:-1] in ([], [1]):
        name = _LETTERS.get(final)
        if final == "Z" or final in _RXVT_ARROWS:
            name, held = _RXVT_ARROWS.get(final, "Tab"), held | SHIFT
    if name is None:
        return None
    return _with_modifiers(name, held | _held(modifier))


def coded_key(numbers: list[int], final: str) -> tuple[str, str] | None:
    """A key that is sent as its code: by xterm's modifyOtherKeys, or as CSI u by kitty and tmux.

    Returns its name, or else the text that it types; both are "" for a key that does neither.
    """
    match final, numbers:
        case ("~", [27, modifier, code]) | ("u", [code, modifier, *_]):
            held = _held(modifier)
        case "u", [code]:
            held = 0
        case _:
            return None
    if code in _KITTY_KEYPAD:
        return _with_modifiers(_KITTY_KEYPAD[code], held), ""
    if code in (0x08, 0x7F):
        return ("", "\x1b\b") if held & ALT else ("Backspace", "")
    if code == 0x09 and held & SHIFT:
        return "Shift+Tab", ""
    if code > 0x10FFFF or 0xD800 <= code < 0xF900:  # kitty has its other keys in private use
        return "", ""
    character = chr(code).upper() if held & SHIFT else chr(code)
    if held & CTRL:
        character = _CONTROL_CODES.get(character.upper(), character)
    if held & ALT and " " <= character <= "~":
        return f"Alt+{character}", ""
    return "", "\x1b" * bool(held & ALT) + character


def _held(modifier: int) -> int:
    held = max(modifier - 1, 0)
    return held | ALT if held & 8 else held  # Meta


def _with_modifiers(name: str, held: int) -> str:
    prefixes = ((CTRL, "Ctrl+"), (ALT, "Alt+"), (SHIFT, "Shift+"))
    return "".join(prefix for bit, prefix in prefixes if held & bit) + name
