"""Addresses and lists of them, as people write them."""

import re
import string

from termhub.errors import UsageError
from termhub.polling.frames import is_address

_ALPHABETS = (string.ascii_uppercase, string.ascii_lowercase, string.digits)


def checked(address: str) -> str:
    if not is_address(address):
        raise UsageError(f"{address!r} is no address: give two printable ASCII characters, as AB")
    return address


def expand(text: str, step: int = 1) -> list[str]:
    """The addresses in `AA`, `AA,BA` or `AA-EW`. A `step` of 2 passes over the printers'."""
    if is_address(text):
        return [text]
    addresses = []
    for part in text.split(","):
        if ends := re.fullmatch("([ -~]{2})-([ -~]{2})", part.strip()):
            addresses += _run(ends[1], ends[2], step)
        else:
            addresses.append(checked(part if is_address(part) else part.strip()))
    return list(dict.fromkeys(addresses))


def _run(first: str, last: str, step: int) -> list[str]:
    if first > last:
        raise UsageError(f"the range {first}-{last} runs backwards")
    alphabet = next((each for each in _ALPHABETS if {first[1], last[1]} <= set(each)), None)
    if alphabet is None:
        raise UsageError(f"{first}-{last}: both must end in a capital, a small letter or a digit")
    addresses = [first[0] + second for second in alphabet[alphabet.index(first[1]) :: step]]
    for code in range(ord(first[0]) + 1, ord(last[0]) + 1):
        addresses += [chr(code) + second for second in alphabet[::step]]
    return [address for address in addresses if address <= last]
