"""Wear matrices: from two ages, from a Weibull life, and as seen by a planner who cannot look.

A wear matrix has one row per level, new first: the chance of each level next period, then the
chance of failure.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

WEIBULL_TAIL = 0.05
MOST_SINGLE_AGES = 40


def two_levels(p_age: float, p_fail_new: float, p_fail_old: float) -> np.ndarray:
    """The published new/old component."""
    stay = max(1 - p_age - p_fail_new, 0.0)
    return np.array([[stay, p_age, p_fail_new], [0.0, 1 - p_fail_old, p_fail_old]])


def weibull_levels(shape: float, scale: float, levels: int) -> np.ndarray:
    """Levels that stand for equal bands of age, the last starting where 5% still survive.

    The share that survives each band and the mean time spent in it are the Weibull law's own, so
    the mean life is exact, provided that no band is shorter than one period.
    """
    from scipy.special import gammaincc

    last = scale * (-math.log(WEIBULL_TAIL)) ** (1 / shape)
    hazard = (np.linspace(0, last, levels) / scale) ** shape
    reach = np.append(np.exp(-hazard), 0.0)
    beyond = np.append(scale * math.gamma(1 + 1 / shape) * gammaincc(1 / shape, hazard), 0.0)
    leave = np.minimum(reach[:-1] / -np.diff(beyond), 1.0)
    onward = reach[1:] / reach[:-1]
    wear = np.zeros((levels, levels + 1))
    for k in range(levels):
        wear[k, k], wear[k, k + 1] = 1 - leave[k], leave[k] * onward[k]
        wear[k, levels] += leave[k] * (1 - onward[k])
    return wear


@dataclass(frozen=True)
class Ages:
    """The ages that a planner tells apart: 0 to `cap`, each lasting `band` periods on average."""

    cap: int
    band: float = 1.0


@lru_cache(maxsize=100_000)
def ages_for(wear: tuple[tuple[float, ...], ...], cap: int) -> Ages:
    """At most `cap` ages: single periods if the risk settles soon, else bands over its rise."""
    span = _settling_age(np.array(wear), 1e-3)
    if span > MOST_SINGLE_AGES:
        return Ages(cap, max(span / cap, 1.0))
    return Ages(min(cap, _settling_age(np.array(wear), 1e-9)))


def _settling_age(wear: np.ndarray, tolerance: float) -> int:
    """An age past which the risk of an unseen component hardly changes, or it hardly survives."""
    moves, risk = wear[:, :-1], wear[:, -1]

    def look(age: int) -> tuple[float, float]:
        alive = np.linalg.matrix_power(moves, age)[0]
        survival = float(alive.sum())
        return survival, float(alive @ risk) / survival if survival > 0 else 0.0

    age, quiet_since = 1, 1
    while age < 1 << 40:
        (survival, now), (later_survival, later) = look(age), look(4 * age + len(wear))
        later = later if later_survival > 1e-200 else float(risk.max())
        following = max(age + 1, int(age * 1.2))
        if survival * abs(later - now) > tolerance * risk.max():
            quiet_since = following
        if survival <= tolerance:
            break
        age = following
    return quiet_since


def observed_ages(
    wear: np.ndarray, repair_level: int, ages: Ages
) -> tuple[list[str], np.ndarray, np.ndarray, int]:
    """The chain that the planner's records follow when only up or down is seen.

    Returns the states' names, their wear matrix, which of them are probably at the last level,
    and the state that a repair leaves. A repaired component starts a clock of its own, unless it
    is new again or its level can never change.
    """
    beliefs = _beliefs(wear, 0, ages)
    names = ["new", *(f"age {k}" for k in range(1, ages.cap + 1))]
    clocks, repaired = [beliefs], 0
    if repair_level > 0:
        repaired = len(names)
        changes = np.delete(wear[repair_level, :-1], repair_level).any()
        clocks.append(_beliefs(wear, repair_level, ages)[: None if changes else 1])
        names += ["old", *(f"old, age {k}" for k in range(1, len(clocks[1])))]
    seen = np.zeros((len(names), len(names) + 1))
    state = 0
    for clock in clocks:
        for k, belief in enumerate(clock):
            risk = min(float(belief @ wear[:, -1]), 1.0)
            tick = 1 / ages.band if k + 1 < len(clock) else 0.0
            seen[state, state : state + 2] = (1 - risk) * (1 - tick), (1 - risk) * tick
            seen[state, -1] = risk
            state += 1
    worn = np.concatenate(clocks)[:, -1] >= 0.5
    worn[0] = False
    return names, seen, worn, repaired


def _beliefs(wear: np.ndarray, level: int, ages: Ages) -> np.ndarray:
    """The law of the true level at each age, given survival, by Bayes' rule.

    In bands it is the law over all the time spent in the band, which keeps the mean life exact.
    """
    moves, identity = wear[:, :-1], np.eye(len(wear))
    entering, beliefs = identity[level], []
    for k in range(ages.cap + 1):
        stay = 1 - 1 / ages.band
        if ages.band > 1 and k == ages.cap:
            stay = 1 - 1e-15
        belief = np.linalg.solve((identity - stay * moves).T, entering)
        belief[belief < 1e-12 * belief.max()] = 0.0
        beliefs.append(belief / belief.sum())
        following = beliefs[-1] @ moves
        entering = following if following.sum() > 0 else beliefs[-1]
    return np.array(beliefs)
