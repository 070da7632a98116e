"""Optimal stopping under shocks of whole units of damage (section 4.5 of Ohashi, 1984)."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from netres.common.errors import Fault, InputError
from netres.mdp.semi_markov import Problem, Stays, mean_time_to
from netres.models import decisions
from netres.models.components import resolve_components
from netres.models.deterioration.levels import independent, sum_faults
from netres.models.deterioration.other_parameters import ShockLattice
from netres.models.result import Findings, ModelResult
from netres.models.size import ModelSize, decision_size
from netres.models.structure import NetworkCosts, Service, Structure

ACTIONS = np.array(["keep", "replace"], object)


@dataclass(frozen=True, eq=False)
class _Lattice:
    chances: list[tuple[float, ...]]
    shape: tuple[int, ...]
    service: Service


def _checked(given: ShockLattice, system: NetworkCosts | None) -> _Lattice:
    required = ["damage_chances", *(["failure_level"] if given.survival is None else [])]
    parts = resolve_components(given.defaults, given.components, system, required)
    chances = {name: part.damage_chances or () for name, part in parts.items()}
    faults = [
        f for name, own in chances.items() for f in sum_faults(own, f"damage_chances of {name}")
    ]
    shape = tuple((part.failure_level or 0) + 1 for part in parts.values())
    if given.survival is not None:
        if system or given.structure != Structure() or max(shape) > 1:
            cause = "a survival table takes the place of failure levels, a structure and a network"
            faults.append(Fault(cause, "Give the table or those"))
        table = np.array(given.survival)
        shape = table.shape
        if table.ndim != len(parts) or table.size == 0 or table.max() > 1:
            cause = "parameters.survival should hold chances, nested once for each component"
            faults.append(Fault(cause, f"Nest it {len(parts)} deep, with no entry above 1"))
    if faults:
        raise InputError(faults)
    return _Lattice(list(chances.values()), shape, Service(given.structure, tuple(parts), system))


def check(given: ShockLattice, system: NetworkCosts | None) -> ModelSize:
    lattice = _checked(given, system)
    states = math.prod(lattice.shape)
    pairs = zip(lattice.shape, lattice.chances, strict=True)
    moves = math.prod(size * min(size, len(chances)) for size, chances in pairs)
    remedy = "Use fewer components, or coarser units of damage"
    return decision_size(len(lattice.shape), states + 1, 2 * states + 1, moves, remedy)


def solve(given: ShockLattice, system: NetworkCosts | None, use_lp: bool) -> ModelResult:
    lattice = _checked(given, system)
    damage = np.indices(lattice.shape).reshape(len(lattice.shape), -1).T
    failed = damage == np.array(lattice.shape) - 1
    found = Findings(
        assumptions=["Replacement is instant, renews everything, and follows a shock."]
    )
    if given.survival is None:
        survival = lattice.service.up(failed).astype(float)
        found.assumptions += lattice.service.assumptions()
    else:
        survival = np.ravel(given.survival)
    problem = _problem(given, lattice, survival, lattice.service.cost_rate(failed))
    solution = decisions.optimise(problem, use_lp, found)
    frequency, is_failure = solution.chain.frequency, np.arange(problem.states) == len(damage)
    renewals = frequency @ (problem.lump[solution.policy] > 0)
    figures = {
        "cost": solution.cost,
        "mean_cycle": 1 / renewals if renewals else np.inf,
        "failure_probability": frequency[-1] / renewals if renewals else 0,
        "mean_life": mean_time_to(problem, problem.first, is_failure),
    }
    found.figures = figures | found.figures
    ties = decisions.tied_actions(solution, lambda choice: ACTIONS[choice % 2])
    table = pd.DataFrame({"action": ACTIONS[solution.policy % 2], "also_optimal": ties})
    table = table.assign(**decisions.value_columns(solution))[:-1]
    table.loc[(survival == 0) & (given.survival is None), ["action", "also_optimal"]] = "failed", ""
    levels = pd.DataFrame(damage, columns=[f"level_{name}" for name in lattice.service.ids])
    found.frames["policy"] = levels.join(table)
    found.summary += [
        f"The best policy costs {decisions.cost_in_words(solution)}.",
        f"{figures['failure_probability']:.2%} of renewals are forced by a failure.",
    ]
    exactness = decisions.certified(solution, use_lp)
    return found.result("deterioration", given.variant, "cost", exactness)


def _problem(
    given: ShockLattice, lattice: _Lattice, survival: np.ndarray, cost_rate: np.ndarray
) -> Problem:
    """The states are the damage after a shock that was survived and, last, failure."""
    shock = independent([_capped(*own) for own in zip(lattice.chances, lattice.shape, strict=True)])
    fatal = sparse.csr_array((shock @ (1 - survival))[:, None])
    rates = given.shock_rate * sparse.hstack([shock @ sparse.diags_array(survival), fatal])
    count = len(survival)
    stay = np.column_stack([np.arange(count), np.zeros(count, int)]).ravel()
    lump = np.tile([0, given.replacement_cost], count)
    return Problem(
        np.arange(count + 1).repeat(2)[:-1],
        np.append(lump, given.replacement_cost + given.failure_cost),
        np.append(stay, 0),
        Stays.from_rates(rates, cost_rate, None),
    )


def _capped(chances: tuple[float, ...], size: int) -> sparse.csr_array:
    """One component's moves in a shock."""
    added = np.bincount(np.arange(len(chances)).clip(max=size - 1), chances)
    before, step = np.indices((size, len(added))).reshape(2, -1)
    after = (before + step).clip(max=size - 1)
    return sparse.csr_array((added[step], (before, after)), shape=(size, size))
