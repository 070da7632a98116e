"""The decision problem of the variants with levels: keep, repair minimally, or replace a subset.

Every state lists the same actions: keep first, then minimal repair if there is one, then the
subsets from the smallest up.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from netres.common.errors import Fault, InputError
from netres.mdp.semi_markov import Problem, Stays
from netres.models.deterioration.level_parameters import (
    AgeReplacement,
    InstantReplacement,
    JumpReplacement,
    TimedReplacement,
)
from netres.models.deterioration.levels import SUM_TOLERANCE, Levels
from netres.models.deterioration.schedule import ByState

MINIMAL = "m"


class Job(NamedTuple):
    key: str
    """`m`, or a 0 or 1 for each component."""
    replaced: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Jobs:
    levels: Levels

    @property
    def _minimal_cost(self) -> ByState | None:
        return getattr(self.levels.given, "minimal_repair_cost", None)

    @cached_property
    def jobs(self) -> list[Job]:
        """Every action but keep, which is action 0."""
        parts = range(len(self.levels.parts))
        subsets = (subset for size in parts for subset in combinations(parts, size + 1))
        jobs = [Job("".join("01"[part in subset] for part in parts), subset) for subset in subsets]
        return jobs if self._minimal_cost is None else [Job(MINIMAL, ()), *jobs]

    def in_words(self) -> np.ndarray:
        ids = list(self.levels.parts)
        names = (", ".join(ids[part] for part in job.replaced) for job in self.jobs)
        return np.array(
            ["keep", *(f"replace {n}" if n else "minimal repair" for n in names)], object
        )

    def check(self) -> None:
        """Refuse, all together, the costs and rates that do not fit the levels."""
        faults: list[Fault] = []
        for key, value in self.levels.given:
            if isinstance(value, ByState) and key != "stay_up":
                try:
                    value.on(self.levels.shape, key)
                except InputError as error:
                    faults += error.faults
        if faults:
            raise InputError(faults)

    def problem(self) -> Problem:
        given, count = self.levels.given, math.prod(self.levels.shape)
        states, running = np.arange(count), self._running()
        costs, targets = zip(*self._effects(), strict=True)
        owner = np.repeat(states, len(self.jobs) + 1)
        if isinstance(given, InstantReplacement):
            lump = np.column_stack([np.zeros(count), *costs]).ravel()
            return Problem(owner, lump, np.column_stack([states, *targets]).ravel(), running)
        stays = Stays.stacked(
            [running, self._working(np.concatenate(costs), np.concatenate(targets))]
        )
        stay = np.arange(len(owner)).reshape(-1, count).T.ravel()
        return Problem(owner, np.zeros(len(owner)), stay, stays)

    def _effects(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each job: its cost in each state, and the state that it leaves."""
        given, shape, at = self.levels.given, self.levels.shape, self.levels.coordinates
        setup = given.setup_cost.on(shape, "setup_cost")
        prices = [
            np.broadcast_to(part.replacement_cost, shape[axis])[at[:, axis]]
            for axis, part in enumerate(self.levels.parts.values(), 1)
        ]
        for job in self.jobs:
            after = at.copy()
            after[:, [0, *(part + 1 for part in job.replaced)]] = 0
            if self._minimal_cost is not None and job.key == MINIMAL:
                cost = self._minimal_cost.on(shape, "minimal_repair_cost")
            else:
                setups = len(job.replaced) if given.setup_per_component else 1
                cost = setups * setup + sum(prices[part] for part in job.replaced)
            yield cost, np.ravel_multi_index(tuple(after.T), shape)

    def _running(self) -> Stays:
        given, moves, cost = self.levels.given, self.levels.wear(), self.levels.running_cost()
        if isinstance(given, AgeReplacement):
            return _steps(moves, cost, given)
        if isinstance(given, JumpReplacement):
            rate = given.jump_rate.on(self.levels.shape, "jump_rate")
            # Where nothing jumps, a jump to the same state changes nothing and ends the stay.
            rates = sparse.diags_array(rate) @ moves + sparse.diags_array((rate == 0) * 1.0)
            return Stays.from_rates(rates, cost, given.discount_rate)
        ones = np.ones(len(cost))
        return Stays(moves, ones, cost, ones * _factor(given))

    def _working(self, cost: np.ndarray, target: np.ndarray) -> Stays:
        """The stays of all jobs in all states, job by job."""
        given, count = self.levels.given, math.prod(self.levels.shape)
        stays = np.arange(len(cost))

        def moves(to: np.ndarray, weight: np.ndarray) -> sparse.csr_array:
            return sparse.csr_array((weight, (stays, to)), shape=(len(stays), count))

        if isinstance(given, TimedReplacement):
            laws = self._by_job(given.job_periods, given.job_periods_by_job, "job_periods")
            time, paid, discount = np.hstack([self._lengths(*law, _factor(given)) for law in laws])
            return Stays(moves(target, np.ones(len(cost))), time, cost * paid, discount)
        assert isinstance(given, JumpReplacement | AgeReplacement)
        rates = self._by_job(given.job_rate, given.job_rate_by_job, "job_rate")
        rate = np.concatenate([own.on(self.levels.shape, key) for own, key in rates])
        if rate.min() <= 0:
            raise InputError("a job_rate is 0, so that job would never end", "Make it positive")
        if isinstance(given, JumpReplacement):
            return Stays.from_rates(moves(target, rate), cost, given.discount_rate)
        if (ends := given.step * rate).max() > 1:
            remedy = f"Use a step of {1 / rate.max():.3g} or less"
            raise InputError("the chance that a job ends in one step is above 1", remedy)
        return _steps(moves(target, ends) + moves(stays % count, 1 - ends), cost, given)

    def _by_job(self, usual: Any, exceptions: Mapping[str, Any], key: str) -> list[tuple[Any, str]]:
        """Each job's setting, with the key that it came from."""
        keys = [job.key for job in self.jobs]
        remedy = "Use a 0 or 1 for each component, or m where minimal_repair_cost is given"
        faults = [
            Fault(f"parameters.{key}_by_job names {name!r}, which is not a job", remedy)
            for name in sorted(set(exceptions) - set(keys))
        ]
        if usual is None and not set(keys) <= set(exceptions):
            faults.append(Fault(f"parameters.{key} is missing", "Add it"))
        if faults:
            raise InputError(faults)
        return [
            (exceptions[name], f"{key}_by_job.{name}") if name in exceptions else (usual, key)
            for name in keys
        ]

    def _lengths(self, law: Mapping[int, ByState], key: str, factor: float) -> np.ndarray:
        """By state: a job's mean length, its discounted length, and its discount factor."""
        chances = np.array([own.on(self.levels.shape, key) for own in law.values()], ndmin=2)
        if not law or abs(chances.sum(axis=0) - 1).max() > SUM_TOLERANCE:
            raise InputError(f"the chances in parameters.{key} do not add up to 1", "Correct them")
        periods, chances = np.array(list(law), float), chances / chances.sum(axis=0)
        if factor == 1:
            return np.array([periods @ chances, periods @ chances, np.ones(chances.shape[1])])
        return np.array([periods, (1 - factor**periods) / (1 - factor), factor**periods]) @ chances


def _factor(given: InstantReplacement | TimedReplacement) -> float:
    return 1.0 if given.discount_factor is None else given.discount_factor


def _steps(moves: sparse.csr_array, cost_rate: np.ndarray, given: AgeReplacement) -> Stays:
    ones, factor = np.ones(len(cost_rate)), math.exp(-(given.discount_rate or 0) * given.step)
    return Stays(moves, ones * given.step, cost_rate * given.step, ones * factor)
