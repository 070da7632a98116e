"""Two series units under an age rule (sections 5.4 and 5.5 of Ohashi, 1984)."""

import math
from itertools import pairwise

import numpy as np
from scipy.integrate import quad
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order

from netres.common.errors import InputError
from netres.models.deterioration.grids import check_life, extrapolated
from netres.models.deterioration.laws import NEGLIGIBLE, Law
from netres.models.deterioration.other_parameters import SeriesMinimalRepair, SeriesOpportunistic
from netres.models.result import Findings, ModelResult, estimated
from netres.models.size import ModelSize
from netres.models.structure import NetworkCosts, refuse_network

SeriesVariant = SeriesOpportunistic | SeriesMinimalRepair
COARSEST_CELLS = 150
FINEST = 8
FROZEN = "The system is down during a job, and no unit ages then."


def check(given: SeriesVariant, system: NetworkCosts | None) -> ModelSize:
    refuse_network(system, given.variant)
    check_life(given.life)
    key = "opportunity_age" if isinstance(given, SeriesOpportunistic) else "after_failure_age"
    if getattr(given, key) > given.preventive_age:
        raise InputError(f"parameters.{key} is above preventive_age", "Lower it")
    if isinstance(given, SeriesMinimalRepair) and given.life.tail(given.after_failure_age) < 1e-200:
        raise InputError("no unit lives to parameters.after_failure_age", "Lower it")
    return ModelSize(2, FINEST * COARSEST_CELLS, 2 * 10**8, "numerical")


def solve(given: SeriesVariant, system: NetworkCosts | None, use_lp: bool) -> ModelResult:
    if isinstance(given, SeriesMinimalRepair):
        return _minimal_repair(given)
    found = Findings(assumptions=[FROZEN])
    return extrapolated(
        given.variant, lambda fineness: _opportunistic(given, fineness), FINEST, found
    )


def _rates(given: SeriesVariant, up_time: float, jobs: dict[str, float]) -> dict[str, float]:
    length = up_time + sum(count * getattr(given.mean_duration, job) for job, count in jobs.items())
    return {"availability": up_time / length} | {f"rate_{j}": n / length for j, n in jobs.items()}


def _minimal_repair(given: SeriesMinimalRepair) -> ModelResult:
    life, begin = given.life, given.after_failure_age
    reaching = float(life.tail(begin))

    def both_survive(age: float) -> float:
        return float(life.tail(age) / reaching) ** 2

    end = min(given.preventive_age, life.outlived(reaching * NEGLIGIBLE))
    later, error = quad(both_survive, begin, end, epsabs=0, epsrel=1e-10, limit=500)
    preventive = both_survive(given.preventive_age)
    jobs = {
        "minimal_repair": -2 * math.log(reaching),
        "joint_failure": 1 - preventive,
        "joint_preventive": preventive,
    }
    figures = _rates(given, begin + later, jobs)
    up = figures["availability"]
    found = Findings(
        figures, summary=[f"The pair is up {up:.4%} of the time."], assumptions=[FROZEN]
    )
    exactness = estimated(up, up * error / (begin + later), "the quadrature")
    return found.result("deterioration", given.variant, "availability", exactness)


def _cells(opportunity: float, preventive: float, fineness: int) -> np.ndarray:
    """Edges on [0, C] that include A and are symmetric, so that C - age maps cells to cells."""
    inner = min(opportunity, preventive - opportunity)
    edges = [np.zeros(1)]
    parts = pairwise([0, inner, preventive - inner, preventive])
    for (low, high), length in zip(parts, (inner, preventive - 2 * inner, inner), strict=True):
        if length > 1e-12 * preventive:
            cells = max(round(COARSEST_CELLS * length / preventive), 20)
            edges.append(np.linspace(low, high, cells * fineness + 1)[1:])
    return np.concatenate(edges)


def _next_job(life: Law, age: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, ...]:
    """From a new unit and one of each age: the chance that a failure leaves a survivor in each
    cell, the chance that the older reaches C first, and the mean time to either."""
    older, left = age[:, None], edges[-1] - age[:, None]
    failure, time = 0.0, 0.0
    # The older unit fails and the new one survives, or the reverse.
    for times, failing, surviving in (
        (np.minimum(edges, left), older, 0),
        (np.maximum(edges - older, 0), 0, older),
    ):
        middle = (times[:, 1:] + times[:, :-1]) / 2
        chance = -np.diff(life.tail(failing + times)) * life.tail(surviving + middle)
        failure, time = failure + chance, time + (chance * middle).sum(axis=1)
    preventive = life.tail(edges[-1]) * life.tail(left[:, 0])
    total = np.sum(failure, axis=1) + preventive
    return failure / total[:, None], preventive / total, (time + preventive * left[:, 0]) / total


def _stationary(moves: np.ndarray) -> np.ndarray:
    """The long-run law from state 0. States that it never leads to may cycle among themselves."""
    reached = breadth_first_order(csr_matrix(moves), 0, return_predecessors=False)
    balance = np.eye(len(reached)) - moves[np.ix_(reached, reached)]
    balance[:, 0] = 1
    share = np.zeros(len(moves))
    share[reached] = np.linalg.solve(balance.T, np.eye(len(reached))[0])
    return share


def _opportunistic(given: SeriesOpportunistic, fineness: int) -> dict[str, float]:
    """The chain of the survivor's age at each job: both new first, then each cell below A."""
    preventive_age = min(given.preventive_age, given.life.outlived())
    opportunity = min(given.opportunity_age, preventive_age)
    edges = _cells(opportunity, preventive_age, fineness)
    middles = (edges[1:] + edges[:-1]) / 2
    young = int((middles < opportunity).sum())
    failure, due, time = _next_job(given.life, np.append(0, middles[:young]), edges)
    preventive = np.zeros_like(failure)
    preventive[np.arange(1, young + 1), len(middles) - 1 - np.arange(young)] = due[1:]
    counts = {
        "single_failure": failure[:, :young].sum(axis=1),
        "single_preventive": preventive[:, :young].sum(axis=1),
        "joint_failure": failure[:, young:].sum(axis=1),
        "joint_preventive": np.append(due[0], preventive[1:, young:].sum(axis=1)),
    }
    joint = counts["joint_failure"] + counts["joint_preventive"]
    share = _stationary(np.column_stack([joint, (failure + preventive)[:, :young]]))
    figures = _rates(given, share @ time, {job: share @ count for job, count in counts.items()})
    joints = share @ joint if opportunity < preventive_age else 0
    return figures | {"singles_per_cycle": 1 / joints - 1 if joints > 1e-12 else math.inf}
