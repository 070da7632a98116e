"""Which of a study's figures drive its cost, and whether the advice survives errors in them.

Each kind of figure is halved and doubled for every component at once. Two things are then priced:
the best policy for the changed figures, and today's policy carried on unchanged.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from netres.common.progress import Progress
from netres.common.results import Result
from netres.mdp.exact import evaluate_policy, solve_exact
from netres.mdp.exact.size import exact_size
from netres.mdp.simulation.machines import OPTIONS, fleet_of
from netres.mdp.system import REPLACE, Component, Measures, System
from netres.mdp.upkeep import solve_with_upkeep
from netres.models.repair_replace import Asset, Job
from netres.solving.importance import importance_under
from netres.solving.solution import Solution
from netres.study.study import RepairStudy

FACTORS = (0.5, 2.0)
QUICK_STATES = 100_000
"""Two dozen exact solves of so many states take a few seconds."""
TOLERANCE = 1e-4
OUTAGES = "cost of outages"
ESTIMATED = (
    "To estimate the cost with a figure halved or doubled, each component's own best policy is "
    "found, with its downtime priced as it is today. That has no bound, and leaves out any change "
    "in waits for the crew."
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Sensitivity(Result):
    """`rows` has one case for each `figure` and `factor`. Hazards are left out.

    `cost_ratio` is the least avoidable cost over today's. `regret` is the share that today's policy
    would cost beyond that. `replace_more` and `replace_less` name the components whose advice
    changes, and `mean_workers` is the workload.
    """

    rows: pd.DataFrame


@dataclass(frozen=True)
class _Outcome:
    """Per period: the least avoidable cost, and that of today's policy."""

    least: float
    unchanged: float
    choices: tuple[np.ndarray, ...]


def _wear(asset: Asset, ageing: float = 1.0, failing: float = 1.0) -> Asset:
    wear = np.array(asset.wear) * np.append(np.full(len(asset.wear), ageing), failing)
    np.fill_diagonal(wear, 0.0)
    wear /= np.maximum(wear.sum(axis=1, keepdims=True), 1.0)
    np.fill_diagonal(wear, np.maximum(1 - wear.sum(axis=1), 0.0))
    return replace(asset, wear=tuple(map(tuple, wear.tolist())))


def _dearer(job: Job, factor: float) -> Job:
    return replace(job, cost=job.cost * factor)


def _longer(job: Job, factor: float) -> Job:
    return replace(job, periods=max(job.periods * factor, 1.0))


CHANGES: dict[str, Callable[[Asset, float], Asset]] = {
    "failure rates": lambda a, x: _wear(a, failing=x),
    "pace of ageing": lambda a, x: _wear(a, ageing=x),
    "repair times": lambda a, x: replace(a, repair=_longer(a.repair, x)),
    "repair costs": lambda a, x: replace(a, repair=_dearer(a.repair, x)),
    "replacement times": lambda a, x: replace(a, replace=_longer(a.replace, x)),
    "replacement costs": lambda a, x: replace(a, replace=_dearer(a.replace, x)),
    # Dearer outages are cheaper jobs in a larger unit of money, so no outage is priced again.
    OUTAGES: lambda a, x: replace(
        a, repair=_dearer(a.repair, 1 / x), replace=_dearer(a.replace, 1 / x)
    ),
}


def sensitivity_of(study: RepairStudy, best: Solution) -> Sensitivity | None:
    """None if there is no routine cost to vary, or the policy was not measured."""
    if best.policy and best.policy.system.shocks:
        from netres.solving.cases import Cases

        best, _ = Cases(best.method).with_first(study.with_hazards_apart())
    if not (best.policy and best._measures and best.converged):
        return None
    study, assets, today = study.with_hazards_apart(), study.inventory.assets, best.policy.system
    cost = _avoidable(study, today, best._measures)
    if cost <= 0:
        return None
    estimate, rows, progress = _Estimate(study, best), [], Progress("Halving and doubling")
    is_small = best.method != "approximate" and exact_size(today).states <= QUICK_STATES
    for figure, change in CHANGES.items():
        for factor in FACTORS:
            changed = tuple(change(asset, factor) for asset in assets)
            if all(map(_same, changed, assets)) and figure != OUTAGES:
                continue
            unit = factor if figure == OUTAGES else 1.0
            system = study.system(best.age_cap, assets=changed)
            system = replace(system, setup_cost=system.setup_cost / unit)
            exact = _exactly(study, best, system) if is_small else None
            found = exact or estimate.of(system)
            before = best._measures.choices if exact else estimate.choices
            moves = _habits(system, found.choices) - _habits(today, before)
            rows.append(
                {
                    "figure": figure,
                    "factor": factor,
                    "cost_ratio": unit * found.least / cost,
                    "regret": max(found.unchanged / found.least - 1, 0.0),
                    "replace_more": _named(study, moves > 0),
                    "replace_less": _named(study, moves < 0),
                    "mean_workers": _total(system, found.choices, lambda c: c.holds[:, 0]),
                    "method": "exact" if exact else "estimate",
                }
            )
            progress.update(figure)
    notes = (ESTIMATED,) * any(row["method"] == "estimate" for row in rows)
    return Sensitivity(rows=pd.DataFrame(rows), assumptions=notes)


def _same(first: Asset, second: Asset) -> bool:
    jobs_agree = (first.repair, first.replace) == (second.repair, second.replace)
    return jobs_agree and np.allclose(first.wear, second.wear, rtol=1e-9, atol=0)


def _named(study: RepairStudy, chosen: np.ndarray) -> tuple[str, ...]:
    return tuple(study.component_ids[k] for k in np.flatnonzero(chosen))


def _total(
    system: System, choices: tuple[np.ndarray, ...], by_state: Callable[[Component], np.ndarray]
) -> float:
    pairs = zip(system.components, choices, strict=True)
    return float(sum(shares.sum(axis=1) @ by_state(c) for c, shares in pairs))


def _jobs(system: System, measures: Measures) -> float:
    shared = system.setup_cost * measures.share_working - measures.batch_saving
    return _total(system, measures.choices, lambda c: c.cost) + shared


def _avoidable(study: RepairStudy, system: System, measures: Measures) -> float:
    return _jobs(system, measures) + measures.outage_cost - study.base_cost


def _habits(system: System, choices: tuple[np.ndarray, ...]) -> np.ndarray:
    """For each component, what most of its jobs are: 0 repairs, 1 replacements, 2 early ones."""
    found = []
    for component, shares in zip(system.components, choices, strict=True):
        replacing = shares * (component.actions == REPLACE)
        half = (shares * (component.actions > 0)).sum() / 2
        found.append(int(replacing.sum() > half) + int(replacing[component.up].sum() > half))
    return np.array(found)


def _exactly(study: RepairStudy, best: Solution, system: System) -> _Outcome | None:
    """None if jobs have other stages than today's, so that today's policy does not apply."""
    assert best.policy is not None
    pairs = zip(system.components, best.policy.system.components, strict=True)
    if any(new.states != old.states for new, old in pairs):
        return None
    table, policy = study.outages.table(), best.policy.decider
    least, _ = solve_with_upkeep(system, lambda x: solve_exact(x, table, tolerance=TOLERANCE))
    unchanged = evaluate_policy(system, table, policy, tolerance=TOLERANCE)
    if not (least.measures and unchanged.measures):
        return None
    return _Outcome(
        _avoidable(study, system, least.measures),
        _avoidable(study, system, unchanged.measures),
        least.measures.choices,
    )


class _Estimate:
    """Today's measured costs, moved by what a change does to each component's own problem.

    Where outages overlap, their loss grows faster than the downtime. It is taken to grow as a
    power, which is the one that gives today's Birnbaum importances.
    """

    def __init__(self, study: RepairStudy, best: Solution) -> None:
        assert best.policy is not None and best._measures is not None
        system, measures = best.policy.system, best._measures
        weights = importance_under(study, best)
        self.prices = np.maximum(weights.birnbaum, 0.0)
        self.jobs = _jobs(system, measures)
        credit = _total(system, measures.choices, lambda c: c.credits[:, 0])
        self.loss = max(measures.outage_cost - study.base_cost + credit, 0.0)
        self.power = max(self.prices @ weights.downtime / self.loss, 1.0) if self.loss else 1.0
        self.rules, self.choices = self._choices(system, None)
        self.own_jobs, self.own_loss = self._own(system, self.choices)

    def of(self, system: System) -> _Outcome:
        best, unchanged = (self._choices(system, rules)[1] for rules in (None, self.rules))
        costs = self._cost(system, best), self._cost(system, unchanged)
        return _Outcome(min(costs), costs[1], best)

    def _choices(
        self, system: System, given: list[np.ndarray] | None
    ) -> tuple[list[np.ndarray], tuple[np.ndarray, ...]]:
        """Each component's rule, its own best unless `given`, and its shares of time under it."""
        rules, choices = [], []
        for k, machine in enumerate(fleet_of(system).machines):
            component, rule = machine.component, machine.simple_rule(last=False)
            if given is None:
                costs = component.cost - component.credits[:, 0] + self.prices[k] * ~component.up
                costs = np.repeat(costs[:, None], OPTIONS, axis=1)
                rule, _ = machine.best_rule(costs, rule, must_mend=system.upkeep is not None)
            else:  # The states with a choice come first, and are the same whatever the jobs.
                choosing = component.failed.argmax() + 1
                rule[:choosing] = given[k][:choosing]
            rules.append(rule)
            choices.append(machine.shares(rule)[:, None] * np.eye(OPTIONS)[rule])
        return rules, tuple(choices)

    def _own(self, system: System, choices: tuple[np.ndarray, ...]) -> tuple[float, float]:
        down = [x[~c.up].sum() for c, x in zip(system.components, choices, strict=True)]
        return _total(system, choices, lambda c: c.cost), float(self.prices @ down)

    def _cost(self, system: System, choices: tuple[np.ndarray, ...]) -> float:
        jobs, loss = self._own(system, choices)
        jobs *= self.jobs / self.own_jobs if self.own_jobs else 1.0
        loss = self.loss * (loss / self.own_loss) ** self.power if self.own_loss else loss
        return jobs + max(loss - _total(system, choices, lambda c: c.credits[:, 0]), 0.0)
