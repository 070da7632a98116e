"""Random numbers that depend only on a key and the time, never on what was drawn before.

Two runs with the same key therefore meet the same failures in the same periods, for as long as
the component is in the same state, whatever else differs. The mixing function is SplitMix64's.
"""

import math
from typing import Any

import numpy as np

from netres.common.inner import inner

NEVER = 1 << 60
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_MOST_BLOCK_BITS = 52


@inner
def mix(key: int, number: int) -> Any:
    """A new key that is unrelated to those for other numbers."""
    bits = np.uint64(key) + (np.uint64(number) + np.uint64(1)) * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return np.int64(bits ^ (bits >> np.uint64(31)))


@inner
def uniform(key: int, number: int) -> float:
    """Strictly between 0 and 1."""
    return ((np.uint64(mix(key, number)) >> np.uint64(12)) + 0.5) * 2.0**-52


@inner
def next_event(key: int, chance: float, now: int) -> int:
    """The first period after `now` to be hit, when each is hit with this chance.

    Rare hits are the points of a Poisson process, made a block of time at a time and thinned.
    """
    if chance >= 1.0:
        return now + 1
    if chance > 0.2:
        stream = mix(key, -2)
        while uniform(stream, now) >= chance:
            now += 1
        return now + 1
    rate = -math.log1p(-chance)
    if rate < 2.0**-_MOST_BLOCK_BITS:
        return NEVER
    bits = int(-math.log2(rate))
    length, block = float(1 << bits), now >> bits
    while True:
        stream, point, count = mix(mix(key, bits), block), 0.0, 0
        while True:
            point -= math.log(uniform(stream, count))
            if point >= 1.0:
                break
            time = (block << bits) + int(point * length)
            if time >= now and uniform(stream, count + 1) < rate * length:
                return time + 1
            count += 2
        block += 1


def generator(seed: int, purpose: int, replication: int = 0) -> np.random.Generator:
    return np.random.default_rng([seed % 2**64, purpose, replication])


def run_keys(seed: int, purpose: int, replications: range) -> np.ndarray:
    return np.array([generator(seed, purpose, r).integers(1 << 62) for r in replications])
