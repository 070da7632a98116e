"""Solving several variants of a study by one method, and telling their differences from noise."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from netres.analysis.approximately import solve_approximately
from netres.analysis.exactly import solve_by_lp, solve_exactly
from netres.analysis.method import choose_method
from netres.analysis.solution import Solution
from netres.common.progress import Progress
from netres.common.stop import Stop
from netres.common.workers import Map
from netres.mdp.exact import TablePolicy
from netres.study.study import Study

MOST_STATES_TO_SHARE = 500_000
CONFIDENCE = 0.975


def common_method(studies: Sequence[Study], method: str | None) -> str:
    """One method for all, since an approximate cost would look worse beside an exact one."""
    for study in studies:
        if (chosen := choose_method(study, method).method) == "approximate":
            break
    return chosen


@dataclass(frozen=True, eq=False)
class Cases:
    """Solves cases here or on a cluster, with the same results.

    Every exact case starts from `start`, never from its neighbour, so no result depends on the
    order in which cases finish. Solutions come back without their policies.
    """

    method: str
    run: Map = map
    start: TablePolicy | None = None
    most_states: float = float("inf")

    def with_first(self, study: Study) -> "tuple[Solution, Cases]":
        """Solve one case here, and get a solver whose further cases start from it."""
        solution = _solve((study, replace(self, run=map)))
        decider = solution.policy and solution.policy.decider
        if isinstance(decider, TablePolicy) and len(decider.keys) <= MOST_STATES_TO_SHARE:
            return solution, replace(self, start=decider)
        return solution, self

    def solve(self, studies: Sequence[Study]) -> Iterator[Solution]:
        progress, here = Progress("Solving cases"), replace(self, run=map)
        for done, solution in enumerate(self.run(_solve_light, [(s, here) for s in studies]), 1):
            progress.update(f"{done} of {len(studies)}")
            yield solution


def _solve(task: tuple[Study, Cases]) -> Solution:
    study, cases = task
    if cases.method == "approximate":
        return solve_approximately(study, certify=False)
    if cases.method == "lp":
        return solve_by_lp(study)
    return solve_exactly(study, Stop(), cases.start, cases.most_states)


def _solve_light(task: tuple[Study, Cases]) -> Solution:
    return replace(_solve(task), policy=None, _outage_shares=None)


@dataclass(frozen=True)
class Difference:
    """`margin` is the most that error could explain: both gaps, or a 95% paired interval."""

    value: float
    standard_error: float | None
    margin: float

    @property
    def clear(self) -> bool:
        return abs(self.value) > self.margin


def difference(first: Solution, second: Solution) -> Difference:
    """The cost of `first` less that of `second`."""
    value = first.cost - second.cost
    if first._samples is None or second._samples is None:
        widths = (
            x.upper_bound - (x.cost if x.lower_bound is None else x.lower_bound)
            for x in (first, second)
        )
        return Difference(value, None, sum(widths))
    from scipy.special import stdtrit

    paired = first._samples - second._samples
    error = float(np.std(paired, ddof=1) / np.sqrt(len(paired)))
    rounding = 1e-12 * abs(first.cost)
    return Difference(value, error, float(stdtrit(len(paired) - 1, CONFIDENCE)) * error + rounding)


def ranks(solutions: Sequence[Solution], extra: Sequence[float] | None = None) -> list[int]:
    """1 plus the number of cases that are clearly cheaper, each with its `extra` cost added."""
    pairs = list(zip(solutions, extra or [0.0] * len(solutions), strict=True))
    return [
        1
        + sum(
            (gap := difference(own, other)).value + more - less > gap.margin
            for other, less in pairs
        )
        for own, more in pairs
    ]


def accuracy_of(solution: Solution) -> dict[str, Any]:
    """The columns that say how well a row's cost is known."""
    if solution.standard_error is not None:
        return {"standard_error": solution.standard_error}
    return {"lower_bound": solution.lower_bound, "upper_bound": solution.upper_bound}


def shared_fields(study: Study, solutions: Sequence[Solution], *notes: str) -> dict[str, Any]:
    """The fields that every comparison of cases has. `notes` are its own assumptions."""
    method = solutions[0].method
    if solutions[0].standard_error is not None:
        notes += (
            "Costs are simulated on common random numbers. A difference counts only if it is "
            "beyond its 95% interval.",
        )
    if method == "approximate":
        notes += (
            "Each case has its own approximate policy; `solve` gives the gap to the optimum.",
        )
    return {
        "method": method,
        "converged": all(solution.converged for solution in solutions),
        "cost_unit": solutions[0].cost_unit,
        "assumptions": (*notes, *study.assumptions),
        "warnings": tuple(
            dict.fromkeys((*study.warnings, *(w for s in solutions for w in s.warnings)))
        ),
    }
