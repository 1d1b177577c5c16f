"""A call's seed, and the seeds of its parts."""

import hashlib
import secrets

import numpy as np

from mutfix import arguments as check

_JSON_BITS = 53  # a whole number of this size survives any JSON reader
_HEX_DIGITS = _JSON_BITS // 4


def choose_seed(seed: int | None) -> int:
    """Check the ``seed`` argument and return it, or draw a fresh seed if it is None."""
    if seed is None:
        return secrets.randbits(_JSON_BITS)
    return check.whole("seed", seed, 0)


def seed_for(seed: int, key: str) -> int:
    """The seed of the part of a call that is named ``key``, whatever other parts there are."""
    digest = hashlib.sha256(f"{seed} {key}".encode()).hexdigest()
    return int(digest[:_HEX_DIGITS], 16)


def seeds_for(seed: int, parts: int) -> list[int]:
    """A seed for each of the numbered parts of a call."""
    return np.random.SeedSequence(seed).generate_state(parts, np.uint64).tolist()
