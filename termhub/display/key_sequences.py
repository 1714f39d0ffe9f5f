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
    held |= max(modifier - 1, 0)
    if held & 8:  # Meta
        held |= ALT
    prefixes = ((CTRL, "Ctrl+"), (ALT, "Alt+"), (SHIFT, "Shift+"))
    return "".join(prefix for bit, prefix in prefixes if held & bit) + name
