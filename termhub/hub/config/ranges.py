"""`count`: one table that stands for many sessions."""

import string
from typing import Any

import msgspec

from termhub.errors import UsageError
from termhub.hub.config import values
from termhub.hub.config.schema import SessionConfig
from termhub.lines import Address, parse_address
from termhub.validation import convert

LONGEST_RANGE = 4096


def expand(first: SessionConfig, written: object) -> list[SessionConfig]:
    """NAME1, NAME2 and so on, with polling addresses and ports counted up from the first's."""
    count: int = convert(written, int)
    if not 1 <= count <= LONGEST_RANGE:
        raise UsageError(f"{count!r} will not do: expected a number from 1 to {LONGEST_RANGE}")
    address = first.switches.get("poll_address")
    members = []
    for index in range(count):
        changes: dict[str, Any] = {"name": values.check_name(f"{first.name}{index + 1}")}
        if isinstance(address, str) and len(address) == 2:
            address = _next_address(address) if index else address
            changes["switches"] = first.switches | {"poll_address": address}
        for key in ("telnet", "tcp"):
            if (port := getattr(first, key)) and port.port:
                changes[key] = parse_address(str(Address(port.host, port.port + index)))
        members.append(msgspec.structs.replace(first, **changes))
    return members


def _next_address(address: str) -> str:
    """AA, AC ... AY, BA: a station's printer has the address after its own (3.10.4)."""
    first, second = address[0], address[1]
    alphabets = (string.ascii_uppercase, string.ascii_lowercase, string.digits)
    alphabet = next((letters for letters in alphabets if second in letters), None)
    if alphabet is None:
        raise UsageError("a range needs a poll_address that ends in a letter or a digit")
    if (index := alphabet.index(second) + 2) < len(alphabet):
        return first + alphabet[index]
    if first >= "~":
        raise UsageError("the polling addresses run out")
    return chr(ord(first) + 1) + alphabet[0]
