"""Sets of characters, each as a test of one character."""

import unicodedata
from collections.abc import Callable, Sequence

Test = Callable[[str], bool]

# Each pair of characters is a range.
POSIX = {
    "alnum": "09AZaz",
    "alpha": "AZaz",
    "ascii": "\0\x7f",
    "blank": "\t\t  ",
    "cntrl": "\0\x1f\x7f\x7f",
    "digit": "09",
    "graph": "!~",
    "lower": "az",
    "print": " ~",
    "punct": "!/:@[`{~",
    "space": "\t\r  ",
    "upper": "AZ",
    "word": "09AZaz__",
    "xdigit": "09AFaf",
}
PERL = {"d": POSIX["digit"], "s": "\t\n\f\r  ", "w": POSIX["word"]}

_CATEGORIES = {
    letters[0] + minor
    for letters in ("Ccfos", "Llmotu", "Mcen", "Ndlo", "Pcdefios", "Sckmo", "Zlps")
    for minor in ("", *letters[1:])
}
# Second forms of letters, which upper() and lower() do not lead to: the Kelvin sign, the long s...
_SECOND_FORMS = (
    "\u212a\u017f\u212b\u1e9e\u00b5\u03c2\u2126\u03d0\u03f5\u03d1\u03f4\u03f0\u03d6\u03f1\u03d5"
)


def in_ranges(ends: str) -> Test:
    ranges = list(zip(ends[::2], ends[1::2], strict=True))
    return lambda character: any(low <= character <= high for low, high in ranges)


def in_any(tests: Sequence[Test]) -> Test:
    return lambda character: any(test(character) for test in tests)


def negated(test: Test) -> Test:
    return lambda character: not test(character)


def in_any_case(test: Test) -> Test:
    def folding(character: str) -> bool:
        folded, upper = character.casefold(), character.upper()
        forms = (character, character.lower(), character.title(), upper, upper.lower())
        return any(
            test(form)
            for form in (*forms, *_SECOND_FORMS)
            if len(form) == 1 and form.casefold() == folded
        )

    return folding


def in_unicode_class(name: str) -> Test | None:
    """A general category such as Lu, or a script such as Greek."""
    if name == "Any":
        return lambda _: True
    if name in _CATEGORIES:
        return lambda c: (category := unicodedata.category(c)).startswith(name) and category != "Cn"
    from fontTools.unicodedata import Scripts, script  # slow to import

    code = next((code for code, known in Scripts.NAMES.items() if known == name), None)
    return (lambda character: script(character) == code) if code else None
