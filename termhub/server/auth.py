"""What every way in has in common before a login: counting connections and checking secrets."""

import asyncio
import hashlib
import hmac
import ipaddress
import logging
import secrets
import time
from collections import Counter
from collections.abc import Callable

import argon2

from termhub.errors import Refused
from termhub.hub.hub import Hub
from termhub.logs import audit
from termhub.rights import Identity

log = logging.getLogger(__name__)

FREE_FAILURES = 3
MAX_DELAY = 8.0
FORGIVEN_AFTER = 600.0
_MAX_REMEMBERED = 10_000

_hasher = argon2.PasswordHasher()


def new_password() -> str:
    """64 random bits, in groups that are easy to copy."""
    return "-".join(secrets.token_hex(2) for _ in range(4))


def hash_password(password: str) -> str:
    return _hasher.hash(password)


def hash_token(token: str) -> str:
    """A token is random and long, so a quick hash is enough."""
    return "sha256:" + hashlib.sha256(token.encode(errors="replace")).hexdigest()


def network_of(host: str) -> str:
    """What counts as one address: with IPv6, anyone has a whole /64."""
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host
    if isinstance(address, ipaddress.IPv6Address):
        return str(address.ipv4_mapped or ipaddress.ip_network((int(address), 64), strict=False))
    return host


class ConnectionSlot:
    """One connection's place in the counts."""

    def __init__(self, gate: "Gate", network: str) -> None:
        self._gate, self._network = gate, network
        self._counts = [gate.connections, gate.pending]
        self._timer: asyncio.TimerHandle | None = None
        for counter in self._counts:
            counter[network] += 1

    def unless_logged_in(self, hang_up: Callable[[], None]) -> None:
        timeout = self._gate.hub.config.limits.login_timeout
        self._timer = asyncio.get_running_loop().call_later(timeout, hang_up)

    def logged_in(self) -> None:
        self._leave(keep=1)

    def release(self) -> None:
        self._leave(keep=0)

    def _leave(self, keep: int) -> None:
        if self._timer:
            self._timer.cancel()
        while len(self._counts) > keep:
            counter = self._counts.pop()
            counter[self._network] -= 1
            if not counter[self._network]:
                del counter[self._network]


class Gate:
    def __init__(self, hub: Hub) -> None:
        self.hub = hub
        self.connections: Counter[str] = Counter()
        self.pending: Counter[str] = Counter()
        self.totals: Counter[str] = Counter()  # logins, failed logins and refusals since the start
        self._failures: dict[str, tuple[int, float]] = {}  # how many, and when the last was
        self._hashing = asyncio.Semaphore(2)  # each hash takes 64 MB
        self._last_refusal = -1e9

    def admit(self, host: str) -> ConnectionSlot:
        limits, network = self.hub.config.limits, network_of(host)
        counts = {
            "connections": self.connections.total(),
            "connections_per_address": self.connections[network],
            "pending_logins": self.pending.total(),
            "pending_logins_per_address": self.pending[network],
        }
        for limit, count in counts.items():
            if count >= getattr(limits, limit):
                self.totals["refused"] += 1
                if time.monotonic() - self._last_refusal > 10:
                    self._last_refusal = time.monotonic()
                    log.warning("refusing connections from %s: limits.%s is reached", host, limit)
                raise Refused(f"too many connections (limits.{limit}); try again later")
        return ConnectionSlot(self, network)

    def welcome(self, who: Identity, means: str) -> Identity:
        self.totals["logins"] += 1
        audit.info("%s logged in with %s", who, means)
        return who

    def delay_for(self, host: str) -> float:
        """Each try from an address that keeps failing waits longer, but none is refused."""
        count, last = self._failures.get(network_of(host), (0, 0.0))
        if count < FREE_FAILURES or time.monotonic() - last > FORGIVEN_AFTER:
            return 0
        return min(0.5 * 2.0 ** min(count - FREE_FAILURES, 8), MAX_DELAY)

    async def check_password(
        self, name: str, password: str, way: str, host: str
    ) -> Identity | None:
        """Counted as a failure from the start, so that trying many at once gains nothing."""
        delay = self.delay_for(host)
        self._count_failure(host, 1)
        await asyncio.sleep(delay)
        user = self.hub.config.users.get(name)
        checked = user.password_hash if user else None

        def unchanged() -> bool:
            now = self.hub.config.users.get(name)
            return now is not None and now.password_hash == checked

        async with self._hashing:
            right = await asyncio.to_thread(self._verify, checked, password)
        if right and unchanged():
            self._count_failure(host, -1)
            who = Identity(name, f"{way} from {host}", credential=unchanged)
            return self.welcome(who, "a password")
        # A name that is no user's may be a password typed at the wrong prompt.
        self.refuse(name if user else "an unknown user", way, host)
        return None

    def token_owner(self, token: str) -> str | None:
        digest = hash_token(token)
        for user in self.hub.config.users.values():
            if any(hmac.compare_digest(digest, known) for known in user.token_hashes):
                return user.name
        return None

    def refuse(self, name: str, way: str, host: str) -> None:
        self.totals["failed"] += 1
        audit.warning("a login as %s failed (%s from %s)", name, way, host)

    def _verify(self, password_hash: str | None, password: str) -> bool:
        """It takes as long for a user who does not exist."""
        try:
            if password_hash:
                return _hasher.verify(password_hash, password.encode(errors="replace"))
            _hasher.hash(secrets.token_bytes(8))
        except (argon2.exceptions.VerificationError, argon2.exceptions.InvalidHashError):
            pass
        return False

    def _count_failure(self, host: str, change: int) -> None:
        network, now = network_of(host), time.monotonic()
        count, last = self._failures.pop(network, (0, now))
        if count := max(0, (0 if now - last > FORGIVEN_AFTER else count) + change):
            self._failures[network] = (count, now)
        if len(self._failures) > _MAX_REMEMBERED:
            del self._failures[next(iter(self._failures))]
