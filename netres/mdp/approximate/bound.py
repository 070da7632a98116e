"""A lower bound on the optimal cost. docs/approximate.md has the proof.

Outage costs are replaced by charges on each component that no policy can escape (`windows`). The
system then falls apart into one small decision process per component, and their optima add up.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from netres.common.outages import CostTable, OutageCosts
from netres.common.progress import Progress
from netres.common.stop import Stop
from netres.mdp.approximate.losses import Losses, dearest_member, dearest_pair
from netres.mdp.approximate.prices import find_prices
from netres.mdp.approximate.replacements import at_once, replacement_charges
from netres.mdp.approximate.unavoidable import largest_pair, mean_loss, sure_downtime
from netres.mdp.approximate.windows import Windows
from netres.mdp.simulation.configuration import (
    Configuration,
    Priced,
    affordable,
    as_sets,
    intact,
    pair_changes,
    plain_margins,
)
from netres.mdp.simulation.machines import OPTIONS, Fleet, Machine, fleet_of
from netres.mdp.system import REPAIR, REPLACE, System

CORE_STATES = 50_000
"""A core of so many states is solved in a tenth of a second."""
MOST_FOR_CORE = 30
"""Among more components than this, the few that can be solved exactly hold too little."""
MOST_TABULATED = 12
"""Up to here every configuration is priced, if that is the only way to a bound."""
MOST_SETS = 100_000
"""Of unavoidable outages. They hold 99% of the mean loss of a hundred generators."""
MULTIPLIER_STEPS = 4
"""The search for an upkeep multiplier meets a new rule at each step, and there are few rules."""
SAFETY = 1e-6
"""The share of the loss that is given up for rounding in the network's own solutions."""


@dataclass(frozen=True)
class Bound:
    """No policy costs less than `value`: per period, or under discounting, in all from all-new."""

    value: float | None
    method: str


def lower_bound(
    system: System,
    outages: OutageCosts,
    *,
    structure: Any = None,
    exempt: np.ndarray | None = None,
    stop: Stop | None = None,
) -> Bound:
    """The best of the bounds that apply. `structure` is the network's relaxation, if it has one.

    Under upkeep it bounds the policies that meet the limit for all components but the `exempt`.
    """
    if system.shocks:
        raise ValueError("the bound takes failures to be independent")
    fleet, count, stop = fleet_of(system), len(system.components), stop or Stop()
    limits = np.full(count, system.upkeep or np.inf, float)
    limits[np.zeros(count, bool) if exempt is None else exempt] = np.inf
    found, windows, horizon = [], Windows(fleet), 1 / (1 - (system.discount or 0))
    for model, kinds, note in _cheaper_models(outages, windows, structure, stop):
        least = max(_separate_bound(system, windows, losses, limits) for losses in kinds)
        method = (
            "The lower bound adds up each component's own least cost, with the outages that its "
            "failures force, less a proven allowance for their overlap. It leaves out queues."
        )
        found.append(Bound(float(horizon * (model.outage[0] + least)), method + note))
        if not stop.due and any(0 < w.shock == w.least_hazard for w in windows.each):
            least = _unavoidable_bound(system, model, limits)
            method = (
                "The lower bound is the mean loss from the failures that come under any policy, "
                "if each is mended at once, and the least cost of the jobs. It leaves out queues."
            )
            found.append(Bound(float(horizon * (model.outage[0] + least)), method + note))
        if count <= MOST_FOR_CORE and not stop.due and (core := _core(fleet, model)):
            if len(core) == count:
                model, note = intact(outages, count, structure), ""
            elif not _is_monotone(model):
                continue
            method = (
                f"The lower bound is the exact optimum for {len(core)} of the {count} components, "
                "with any others always up and free of cost."
            )
            exactly = replace(system, upkeep=system.upkeep if np.isfinite(limits).all() else None)
            found.append(Bound(_core_bound(exactly, model, core, stop), method + note))
    none = Bound(None, "No bound is proven: a further outage can lower this system's cost.")
    return max(found, key=lambda bound: bound.value or 0.0, default=none)


def _is_monotone(model: Configuration) -> bool:
    return not isinstance(model, Priced) or model.outages.monotone


def _paired(model: Configuration) -> int:
    """Among how many of a set's dearest members every pair sets a floor to its price."""
    return getattr(getattr(model, "outages", None), "floor_pairs", 0)


def _is_hopeless(model: Configuration, true: Configuration, downtime: np.ndarray) -> bool:
    """Whether a simpler model starts too far below the true intact cost to be of use."""
    has_floors = isinstance(true, Priced) and getattr(true.outages, "no_credit", False)
    return has_floors and true.outage[0] - model.outage[0] > 2 * downtime @ plain_margins(model)


def _cheaper_models(
    outages: OutageCosts, windows: Windows, structure: Any, stop: Stop
) -> Iterator[tuple[Configuration, list[Losses], str]]:
    """Costs that are never above the true ones, each with the `Losses` that it is sure of."""
    downtime, count = windows.chance, len(windows.each)
    true, model = intact(outages, count, structure), getattr(structure, "guide", structure)
    if model is not None and (model.exact or not _is_hopeless(model, true, downtime)):
        note = "" if model.exact else " Outages are priced for it by a simpler, cheaper flow model."
        if (overlaps := None if stop.due else model.overlaps()) is None:
            yield model, [dearest_member(model, downtime)], note
        else:
            yield model, [Losses(np.maximum(plain_margins(model), 0), overlaps)], note
        if model.exact:
            return
    if outages.monotone or getattr(outages, "no_credit", False):
        pairs = [dearest_pair(true, downtime, _paired(true))] if _paired(true) else []
        yield true, [dearest_member(true, downtime), *pairs], ""
    elif isinstance(outages, CostTable) or count <= MOST_TABULATED:
        least = outages.table().cost.copy()  # Becomes the least cost over all larger sets.
        for i in range(count):
            halves = least.reshape(-1, 2, 1 << i)
            np.minimum(halves[:, 0], halves[:, 1], out=halves[:, 0])
        floor = Priced(CostTable.from_costs(least), np.zeros(count, bool))
        yield floor, [dearest_member(floor, downtime)], ""


def _separate_bound(system: System, windows: Windows, losses: Losses, limits: np.ndarray) -> float:
    """The least avoidable cost per period, from each component's own problem."""
    fleet, progress = fleet_of(system), Progress("Proving a lower bound")
    charges, jobs = windows.charges(losses), _least_job_costs(system, fleet)
    # The loss is also at least that of any one component. A small share of it, taken that way,
    # stops the dearest components from being given up where upkeep does not.
    rules = [(m, m.simple_rule(False)) for m in fleet.machines]
    typical = sum(
        m.shares(rule) @ x[m.states, rule] for (m, rule), x in zip(rules, charges, strict=True)
    )
    dear = (losses.alone > typical) & np.isinf(limits)
    upkeep = np.array([np.abs(jobs[m]) @ m.shares(rule) for m, rule in rules])
    weights = np.divide(upkeep, losses.alone, np.zeros(len(dear)), where=dear)
    weights /= max(2 * weights.sum(), 1)
    rest = (1 - weights.sum()) * (1 - SAFETY)

    def optimum(j: int, more: np.ndarray | float = 0.0) -> tuple[float, float]:
        machine = fleet.machines[j]
        down = (1 - SAFETY) * weights[j] * losses.alone[j] * ~machine.component.up
        costs = rest * (charges[j] + more) + (jobs[machine] + down)[:, None]
        progress.update(f"{j + 1:,} of {len(charges):,} components")
        return _own_optimum(machine, costs, limits[j])

    own, rates = np.array([optimum(j) for j in range(len(charges))]).T
    # So far a replacement's own downtime is free. It is counted where that tempts a component.
    tempted = {j: rates[j] for j in np.flatnonzero(rates * losses.alone).tolist()}
    for j, choices in replacement_charges(windows, losses, tempted).items():
        own[j] = max(own[j], *(optimum(j, x)[0] - rest * allowance for x, allowance in choices))
    total = own.sum() - rest * losses.allowance(windows.chance, bool(tempted))
    credited = any(c.credit is not None for c in system.components)
    return total if credited else max(total, 0.0)


def _unavoidable_bound(system: System, model: Configuration, limits: np.ndarray) -> float:
    """The least avoidable cost per period, from the outages that every policy has."""
    fleet = fleet_of(system)
    (chances, weight), jobs = sure_downtime(fleet), _least_job_costs(system, fleet)
    if _is_monotone(model):
        prices, sets = find_prices(model, chances.clip(max=0.5)).price, affordable(model, 1, 0.2)
        loss = mean_loss(
            lambda batch: model.changes(batch)[:, 0], chances, prices, min(sets, MOST_SETS)
        )
    else:
        floor = largest_pair(model, _paired(model))
        loss = mean_loss(floor, chances, plain_margins(model), MOST_SETS)
    return (1 - SAFETY) * weight * loss + sum(
        _own_optimum(m, np.repeat(jobs[m][:, None], OPTIONS, axis=1), limit)[0]
        for m, limit in zip(fleet.machines, limits, strict=True)
    )


def _least_job_costs(system: System, fleet: Fleet) -> dict[Machine, np.ndarray]:
    """By state, with every discount granted and the setup cost shared as widely as it can be."""
    discount = system.batch_discount * (at_once(fleet, REPLACE) > 1)
    setup = system.setup_cost / at_once(fleet, REPAIR, REPLACE)
    return {
        m: m.component.cost * (1 - discount * (m.component.job == REPLACE))
        + setup * (m.component.job > 0)
        - m.component.credits[:, 0]
        for m in set(fleet.machines)
    }


def _own_optimum(machine: Machine, costs: np.ndarray, limit: float) -> tuple[float, float]:
    """A lower bound on one component's mean cost, if its mean wait is to be within `limit`, and
    the most replacements per period of any rule that was best on the way to it.

    Any multiplier on the excess wait gives a bound. The best is where a rule that waits too long
    and one that does not cost the same. Any values give a bound too: their least residual.
    """
    states, mending = machine.states, machine.simple_rule(False)
    excess = np.zeros_like(costs)
    if limit < np.inf and machine.outage_periods:
        excess = (
            np.outer(machine.component.failed, np.arange(OPTIONS) == 0) - limit * machine.hazard
        )
    multiplier, best, replacements = 0.0, -np.inf, 0.0
    lines: dict[bool, tuple[float, float]] = {}  # The last rule met that is late, and that is not.

    def line(rule: np.ndarray) -> tuple[float, float]:
        return machine.shares(rule) @ costs[states, rule], machine.shares(rule) @ excess[
            states, rule
        ]

    for _ in range(MULTIPLIER_STEPS):
        priced = costs + multiplier * excess
        rule, values = machine.best_rule(priced, mending)
        residuals = priced + machine.drift(values) * (machine.discount or 1.0)
        residuals -= (1 - (machine.discount or 1.0)) * values[:, None]
        rounding = 1e-14 * (np.abs(values).max() + np.abs(priced).max())
        best = max(best, residuals[machine.allowed].min() - rounding)
        cost, slope = line(rule)
        replaces = machine.component.actions[states, rule] == REPLACE
        replacements = max(replacements, machine.shares(rule) @ replaces)
        if (not multiplier and slope <= 0) or (cost, slope) in lines.values():
            break
        lines = {False: line(mending)} | lines | {slope > 0: (cost, slope)}
        (kept, below), (late, above) = lines[False], lines[True]
        multiplier = max((kept - late) / (above - below), 0.0)
    return float(best), float(replacements)


def _core(fleet: Fleet, model: Configuration) -> list[int]:
    """As many of the components with most at stake as can be solved exactly."""
    exposure = np.array([m.hazard.max() * max(m.outage_periods, 1) for m in fleet.machines])
    (pairs, extra), loss = pair_changes(model), plain_margins(model)
    shared = (extra[:, :1] * exposure[pairs[:, ::-1]]).ravel()
    order = np.argsort(
        -exposure * (loss + np.bincount(pairs.ravel(), shared, len(loss))), kind="stable"
    )
    states = np.cumprod([float(fleet.machines[i].size) for i in order])
    return sorted(order[: np.count_nonzero(states <= CORE_STATES)].tolist())


def _core_bound(system: System, model: Configuration, core: list[int], stop: Stop) -> float:
    from netres.mdp.exact import solve_exact
    from netres.mdp.upkeep import solve_with_upkeep

    down = np.zeros((1 << len(core), len(system.components)), bool)
    down[:, core] = np.arange(len(down))[:, None] >> np.arange(len(core)) & 1
    table = CostTable.from_costs(model.outage[0] + model.changes(as_sets(down))[:, 0])
    parts, others = [system.components[i] for i in core], set(range(down.shape[1])) - set(core)
    credit = sum(max(system.components[i].credits[:, 0].max(), 0) for i in others)
    if others and system.batch_discount:  # A replacement outside the core could earn the discount.
        parts = [
            replace(c, cost=c.cost * (1 - system.batch_discount * (c.job == REPLACE)))
            for c in parts
        ]
        system = replace(system, batch_discount=0.0)
    alone = replace(system, components=tuple(parts))
    found, _ = solve_with_upkeep(alone, lambda each: solve_exact(each, table, stop=stop))
    return found.lower_bound - credit / (1 - (system.discount or 0))
