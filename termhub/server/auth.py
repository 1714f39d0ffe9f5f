"""Authentication by password and by token, for all the servers."""

import asyncio
import hashlib
import hmac
import secrets
import time

import argon2

from termhub.hub.hub import Hub
from termhub.logs import audit
from termhub.rights import Identity
from termhub.server.limits import network_of

FAILURES_BEFORE_DELAY = 3
MAX_DELAY = 8.0
FAILURE_WINDOW = 600.0
_MAX_ADDRESSES = 10_000

_hasher = argon2.PasswordHasher()


def new_password() -> str:
    """64 random bits, in groups that are easy to copy."""
    return "-".join(secrets.token_hex(2) for _ in range(4))


def hash_password(password: str) -> str:
    return _hasher.hash(password)


def hash_token(token: str) -> str:
    """A token is random and long, so a quick hash is enough."""
    return "sha256:" + hashlib.sha256(token.encode(errors="replace")).hexdigest()


class Authenticator:
    def __init__(self, hub: Hub) -> None:
        self.logins = self.failed_logins = 0
        self._hub = hub
        self._failures: dict[str, tuple[int, float]] = {}  # how many, and when the last was
        self._hashing = asyncio.Semaphore(2)  # each hash takes 64 MB

    def record_login(self, who: Identity, method: str) -> Identity:
        self.logins += 1
        audit.info("%s logged in with %s", who, method)
        return who

    def record_failure(self, name: str, service: str, host: str) -> None:
        self.failed_logins += 1
        audit.warning("a login as %s failed (%s from %s)", name, service, host)

    def delay_for(self, host: str) -> float:
        """Each try from an address that keeps failing waits longer, but none is refused."""
        count, last = self._failures.get(network_of(host), (0, 0.0))
        if count < FAILURES_BEFORE_DELAY or time.monotonic() - last > FAILURE_WINDOW:
            return 0
        return min(0.5 * 2.0 ** min(count - FAILURES_BEFORE_DELAY, 8), MAX_DELAY)

    async def check_password(
        self, name: str, password: str, service: str, host: str
    ) -> Identity | None:
        """Counted as a failure from the start, so that trying many at once gains nothing."""
        delay = self.delay_for(host)
        self._count_failure(host, 1)
        await asyncio.sleep(delay)
        user = self._hub.config.users.get(name)
        checked = user.password_hash if user else None

        def unchanged() -> bool:
            now = self._hub.config.users.get(name)
            return now is not None and now.password_hash == checked

        async with self._hashing:
            matches = await asyncio.to_thread(self._verify, checked, password)
        if matches and unchanged():
            self._count_failure(host, -1)
            who = Identity(name, f"{service} from {host}", credential=unchanged)
            return self.record_login(who, "a password")
        # A name that is no user's may be a password typed at the wrong prompt.
        self.record_failure(name if user else "an unknown user", service, host)
        return None

    def token_owner(self, token: str) -> str | None:
        digest = hash_token(token)
        for user in self._hub.config.users.values():
            if any(hmac.compare_digest(digest, known) for known in user.token_hashes):
                return user.name
        return None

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
        if count := max(0, (0 if now - last > FAILURE_WINDOW else count) + change):
            self._failures[network] = (count, now)
        if len(self._failures) > _MAX_ADDRESSES:
            del self._failures[next(iter(self._failures))]
