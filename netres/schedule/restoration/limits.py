"""What any schedule can have ended by a given time, as linear limits on the jobs that are done.

By time t, k crews have done at most k t of work. And for any length q, each crew has done at most
floor(t / q) whole lengths, which for q above t rules out the jobs that are too long. Nor can
a job have ended before a crew could have driven to it and done it.
"""

from dataclasses import dataclass
from fractions import Fraction
from math import gcd, lcm

import numpy as np

from netres.schedule.restoration.jobs import SAME_TIME, Jobs, demands, least_travel

MOST_LENGTHS = 12
"""For each pool. Where jobs have more lengths than this, evenly spaced ones stand for the rest."""
MOST_STEPS = 4000
"""The bound is summed over this many steps of time at most. Each loses up to its own length."""
FINEST_STEP = 100_000
"""Durations are tried as fractions of a period with denominators up to this."""


@dataclass(frozen=True, eq=False)
class Limits:
    """Time is cut into steps at `edges`. Throughout step s, `uses @ done <= room[s]`."""

    edges: np.ndarray
    uses: np.ndarray
    room: np.ndarray


def common_step(jobs: Jobs) -> float | None:
    """The longest step of which every duration is a multiple. With travel there is none."""
    lengths = np.unique(jobs.periods).tolist()
    parts = [Fraction(length).limit_denominator(FINEST_STEP) for length in lengths]
    if jobs.pace or not np.allclose(np.array(parts, float), lengths, rtol=1e-12, atol=0):
        return None
    return gcd(*(x.numerator for x in parts)) / lcm(*(x.denominator for x in parts)) or None


def limits_of(jobs: Jobs, horizon: float) -> Limits:
    """The limits from time 0 to `horizon`."""
    approach, from_depot = least_travel(jobs) if jobs.pace else (0.0, 0.0)
    periods, step = jobs.periods + approach, common_step(jobs)
    if step and horizon / step <= MOST_STEPS:
        edges = step * np.arange(max(round(horizon / step), 1) + 1)
        latest = edges[:-1]  # No job ends inside a step.
    else:
        # The early steps, in which most is lost, are the shortest.
        edges = horizon * np.linspace(0, 1, MOST_STEPS + 1) ** 2
        latest = edges[1:]
    uses, room = [], []
    for held, size in zip(*demands(jobs), strict=True):
        uses.append(held * periods / periods.mean())
        room.append(size * latest / periods.mean())
        for length in _some(periods[held > 0]):
            uses.append(held * np.floor(periods / length + SAME_TIME / 1000))
            room.append(size * np.floor(latest / length + SAME_TIME))
    for soonest in _some(jobs.periods + from_depot) if jobs.pace else ():
        uses.append(1.0 * (jobs.periods + from_depot >= soonest))
        room.append(uses[-1].sum() * (latest >= soonest))
    return Limits(edges, np.array(uses), np.column_stack(room))


def _some(lengths: np.ndarray) -> list[float]:
    distinct = np.unique(lengths)
    picked = np.linspace(0, len(distinct) - 1, MOST_LENGTHS).round().astype(int)
    return np.unique(distinct[picked]).tolist()
