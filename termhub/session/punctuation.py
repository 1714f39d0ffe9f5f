"""The spaces and punctuation that web pages and word processors put in place of ASCII.

Letters and symbols are left alone: `e` for `é`, or `2` for `²`, would be another text.
"""

import unicodedata
from collections.abc import Mapping

# What each kind is called in a notice, and the ASCII for its characters.
_KINDS = {
    "no-break spaces": dict.fromkeys("\xa0\u2007\u202f", " "),
    "typeset spaces": dict.fromkeys(
        "\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2008\u2009\u200a\u205f\u3000", " "
    ),
    "curly quotes": dict.fromkeys("“”„‟″", '"') | dict.fromkeys("‘’‚‛′", "'"),
    "dashes": dict.fromkeys("‐‑‒–—―−", "-"),
    "ellipses": {"…": "..."},
    "ligatures": {each: unicodedata.normalize("NFKC", each) for each in "ﬀﬁﬂﬃﬄ"},
    "line separators": dict.fromkeys("\u2028\u2029", "\r"),
    "invisible marks": dict.fromkeys("\xad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff", ""),
}


def plain_punctuation(text: str) -> dict[str, str]:
    """Those that are in the text, each with its ASCII."""
    if text.isascii():
        return {}
    return {c: plain for kind in _KINDS.values() for c, plain in kind.items() if c in text}


def describe_changes(changes: Mapping[str, str]) -> str:
    return ", ".join(name for name, kind in _KINDS.items() if kind.keys() & changes.keys())
