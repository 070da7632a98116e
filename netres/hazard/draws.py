"""Random numbers that depend only on a seed, an event and what they are for.

Two cases that are compared, such as a study and its upgrade, therefore meet the same events, and a
component has the same luck in both whatever else is in the study.
"""

import hashlib
from collections.abc import Iterable

import numpy as np

WAVES = 128
"""In a random field. Any number gives normal values with the right correlation; more waves make
the values at several places more nearly normal together, and take longer."""
LEAST_RANGE_KM = 1e-3
PLACES_AT_ONCE = 4096


def keys_of(names: Iterable[object]) -> np.ndarray:
    digests = (hashlib.blake2b(str(name).encode(), digest_size=8).digest() for name in names)
    return np.frombuffer(b"".join(digests), "<u8").astype(np.uint64)


def uniforms(keys: np.ndarray, *context: object) -> np.ndarray:
    """A number between 0 and 1 for each key. The mixing is that of the SplitMix64 generator."""
    bits = keys ^ keys_of([context])
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ bits >> np.uint64(shift)) * np.uint64(factor)
    return (((bits ^ bits >> np.uint64(31)) >> np.uint64(12)) + 0.5) / 2.0**52


def generator(*context: object) -> np.random.Generator:
    return np.random.default_rng(int(keys_of([context])[0]))


def poisson_counts(means: np.ndarray, luck: np.ndarray) -> np.ndarray:
    """By inversion, so that with the same `luck` a lower mean never gives a higher count."""
    from scipy.special import pdtrik

    counts, hit = np.zeros(len(means)), luck < -np.expm1(-means)
    counts[hit] = np.fmax(np.ceil(pdtrik(1 - luck[hit], means[hit])), 1)
    return counts


def correlated_field(places: np.ndarray, range_km: float, *context: object) -> np.ndarray:
    """Standard normal values whose correlation is exp(-3 * distance / `range_km`).

    `places` has rows of three coordinates in km. The field is a sum of plane waves, whose wave
    vectors follow that correlation's spectrum, which is Cauchy's. So a value depends on its own
    place alone, and the work grows only in step with the number of places.
    """
    random = generator(*context)
    directions, spreads = random.normal(size=(3, WAVES)), np.abs(random.normal(size=WAVES))
    vectors = 3 / max(range_km, LEAST_RANGE_KM) * directions / spreads
    heights, phases = random.rayleigh(WAVES**-0.5, WAVES), random.uniform(0, 2 * np.pi, WAVES)
    parts = np.array_split(places, len(places) // PLACES_AT_ONCE + 1)
    return np.concatenate([np.cos((x @ vectors + phases).astype("f4")) @ heights for x in parts])
