"""The repair/replace model: wear, jobs and the planner's information, as a `Component`.

With two wear levels and one-period jobs this is the published five-state component. A longer job
is a chain of states that ends in a "last period" state. The crew therefore knows at the start of
a period whether a job will end in it, and can be booked for the next job without a gap.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from netres.mdp.system import NO_JOB, REPAIR, REPLACE, Component, Option
from netres.models.wear import Ages, observed_ages

Information = Literal["complete", "no_proactive", "hidden"]


@dataclass(frozen=True)
class Job:
    """A repair or a replacement. Its cost is spread evenly over its mean length."""

    cost: float
    holds: tuple[int, ...]
    periods: float = 1.0
    geometric: bool = False

    def progress(self) -> np.ndarray:
        """Row 0: the stage in which the job starts. Row k: the stage that follows stage k.

        Stage 0 is the job's last period. A fixed length that is not whole mixes the two nearest.
        """
        periods = round(self.periods, 9)
        if self.geometric and periods > 1:
            return np.array([[1 / periods, 1 - 1 / periods]] * 2)
        stages = math.ceil(periods)
        moves = np.eye(stages, k=-1)
        moves[0, stages - 1] = 1 - (stages - periods)
        moves[0, stages - 2] += stages - periods
        return moves


@dataclass(frozen=True)
class Asset:
    """A link or supply that wears.

    `wear` has one row per level: the chance of each level next period, then of failure.
    """

    wear: tuple[tuple[float, ...], ...]
    repair: Job
    replace: Job
    repair_level: int = -1


def build_component(
    asset: Asset, information: Information = "complete", ages: Ages | None = None
) -> Component:
    """The state machine that the planner sees. `hidden` information needs `ages`."""
    wear = np.array(asset.wear)
    if information == "hidden":
        assert ages is not None
        names, wear, worn, repaired = observed_ages(wear, asset.repair_level % len(wear), ages)
    else:
        names = ["new", *(f"level {k}" for k in range(1, len(wear) - 1)), "old"][: len(wear)]
        worn = np.arange(len(wear)) == max(len(wear) - 1, 1)
        repaired = asset.repair_level % len(wear)
    failed = len(wear)
    jobs = [(REPAIR, "repairing", asset.repair, repaired), (REPLACE, "replacing", asset.replace, 0)]
    size = failed + 1 + sum(len(job.progress()) for _, _, job, _ in jobs)

    def moves(first: int, chances: np.ndarray | list[float]) -> np.ndarray:
        row = np.zeros(size)
        row[first : first + len(chances)] = chances
        return row

    names = [*names, "failed"]
    options = [[Option(NO_JOB, moves(0, row))] for row in wear]
    options.append([Option(NO_JOB, moves(failed, [1.0]))])
    kind, cost = np.zeros(size, np.int64), np.zeros(size)
    holds = np.zeros((size, len(asset.repair.holds)), np.int64)
    for action, name, job, outcome in jobs:
        first, progress = len(names), job.progress()
        stages = slice(first, first + len(progress))
        kind[stages], cost[stages], holds[stages] = action, job.cost / job.periods, job.holds
        names += [name, *(f"{name} ({k + 1}+ periods left)" for k in range(1, len(progress)))]
        options.append([Option(NO_JOB, moves(outcome, [1.0]))])
        options += [[Option(NO_JOB, moves(first, row))] for row in progress[1:]]
        early = action == REPLACE and information != "no_proactive"
        for state in range(1 if early else failed, failed + 1):
            options[state].append(Option(action, moves(first, progress[0])))
    return Component(
        states=tuple(names),
        up=np.arange(size) < failed,
        worn=np.pad(worn, (0, size - failed)),
        job=kind,
        cost=cost,
        holds=holds,
        options=tuple(map(tuple, options)),
    )
