"""A policy's cost with its standard error, from independent replications of its long run.

The first-order cost, that of each component's jobs and of its outages taken singly, is worked out
from the component's own chain (see `Machine.balanced`). Only the remainder is left to chance:
waits for the crew, and outages that overlap. Rare joint outages are forced (see `rare`), and where
there are too many distinct outages to price, the less important are sampled, with inverse weights.
A system with common shocks is simply simulated, as both devices take failures to be independent.
"""

import builtins
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netres.common.outages import OutageCosts
from netres.common.stop import Stop
from netres.mdp.simulation import rare
from netres.mdp.simulation.configuration import Configuration, Structure, affordable, single_changes
from netres.mdp.simulation.draws import generator
from netres.mdp.simulation.long_run import REPLICATIONS, LongRun, Map, long_run, shares_of_work
from netres.mdp.simulation.machines import OPTIONS, Fleet, fleet_of
from netres.mdp.simulation.pricing import Visits, true_costs
from netres.mdp.simulation.replay import count_rows, job_outages, joint_outages, states_at
from netres.mdp.system import Measures, Policy, System

BRANCHES = 96
"""Forced outages per replication. Their share of the error is then about that of the main run."""
LEAST_PRICED = 64
"""Joint outages priced however dear each is, about one for each replication at full effort."""
JUMPS = 2e5
"""Changes of state in all replications together, which takes about a second."""
FEW = 30
"""With more components, more of the cost is of first order, and a third of the jumps do."""
MOST_VISITS = 4e8
"""Each jump looks at every component, so past 6,000 components there are fewer jumps."""
NOTABLE_ERROR = 2e-3
"""Of the avoidable cost. A smaller error need not be known well."""
SURELY = 3.0
"""Standard errors by which a wait must exceed its limit to be reported."""
LEAST_ERROR = 1e-12
"""Of the cost: what adding up in floating point can be trusted to."""
_BRANCHES, _PRICING = 3, 4


@dataclass(frozen=True, eq=False)
class Estimate:
    """Costs are per period, or under discounting, totals from all-new.

    `samples` has the cost from each independent replication. For one seed they pair up with those
    of any other estimate. `periods` counts the periods measured in all replications together.
    """

    cost: float
    standard_error: float
    measures: Measures
    unserved_standard_error: float
    samples: np.ndarray
    outage_samples: np.ndarray
    """The mean fields of an `Outage`, as a row for each replication."""
    periods: int
    method: str
    warnings: tuple[str, ...]
    downtime_samples: np.ndarray
    """Each component's share of time down, as a row for each replication."""
    overdue: np.ndarray
    """Which components clearly wait longer than the system's upkeep allows."""


class Stopped(Exception):
    """The time limit, or Ctrl-C, ended a simulation."""


@dataclass(frozen=True, eq=False)
class _Watched:
    policy: Policy
    stop: Stop
    usual_options: np.ndarray | None

    def choose(self, states: np.ndarray) -> np.ndarray:
        if self.stop.due:
            raise Stopped
        return self.policy.choose(states)


def estimate(
    system: System,
    outages: OutageCosts,
    policy: Policy,
    *,
    seed: int = 0,
    effort: float = 1.0,
    map: Map = map,
    structure: Structure | None = None,
    stop: Stop | None = None,
    replications: int = REPLICATIONS,
) -> Estimate:
    """Simulate `policy`. `effort` scales the length of the runs.

    `structure`, the network's relaxation, makes pricing much quicker on a large network.
    Raises `Stopped` if `stop` falls due before a run on this machine is over.
    """
    if not 0 < effort < math.inf:
        raise ValueError(f"effort must be a positive number, not {effort}")
    fleet, count = fleet_of(system), len(system.components)
    everything_up = true_costs(outages, count, policy, structure)
    if stop and map is builtins.map:
        policy = _Watched(policy, stop, getattr(policy, "usual_options", None))
    runs = long_run(
        fleet, policy, seed, map, jumps=effort * default_jumps(fleet), replications=replications
    )
    tally = _Tally(fleet, runs)
    ends = np.vstack([states_at(history, np.array([runs.end])) for history in runs.histories])
    up_at_first = fleet.packed.up[fleet.first[:-1] + [h.start for h in runs.histories]].mean(axis=0)
    if (tally.mostly_down & (up_at_first > 0.5)).any() and not runs.from_new:
        # The policy gives up more than its usual rules showed, so all that was a warm-up.
        runs = long_run(
            fleet,
            policy,
            seed + 1,
            map,
            jumps=effort * default_jumps(fleet),
            replications=replications,
            starts=ends,
        )
        tally = _Tally(fleet, runs)
    usual = everything_up.toggled(np.flatnonzero(tally.mostly_down))
    rarities = rare.find_rare(
        usual,
        tally.habits,
        runs.periods * len(runs.histories),
        effort * default_jumps(fleet) / JUMPS,
        forcing=not system.shocks,
    )
    visits = Visits(fleet.packed, runs.histories, runs.warm_up, runs.end)
    outage = usual.outage + _main_run(tally, visits, usual, rarities, seed, effort)
    outage += _branches(tally, policy, rarities, seed, effort, map)
    outage -= tally.balanced @ np.repeat(fleet.by_state("credits"), OPTIONS, axis=0)

    spells = list(zip(visits.spells, visits.lengths, strict=True))
    working = np.array([each.working @ lengths for each, lengths in spells]) / runs.periods
    saving = np.array([each.replacing @ lengths for each, lengths in spells]) / runs.periods
    saving *= system.batch_discount
    jobs = tally.balanced @ np.repeat(fleet.packed.cost, OPTIONS)
    samples = (outage[:, 0] + jobs + system.setup_cost * working - saving) / (
        1 - (system.discount or 0)
    )
    choices = fleet.split(tally.balanced.mean(axis=0))
    means = [*outage.mean(axis=0), working.mean(), saving.mean()]
    outage_cost, shortfall_cost, unserved, share_working, batch_saving = (float(x) for x in means)
    avoidable = samples - everything_up.outage[0] / (1 - (system.discount or 0))
    # A kind of event that no run met adds nothing to their spread, but may be this common.
    unseen = abs(float(avoidable.mean())) / (effort * default_jumps(fleet))
    return Estimate(
        cost=float(samples.mean()),
        standard_error=max(_error(samples), unseen, LEAST_ERROR * abs(float(samples.mean()))),
        measures=Measures(
            outage_cost,
            max(shortfall_cost, 0.0),
            max(unserved, 0.0),
            share_working,
            batch_saving,
            tuple(choices),
        ),
        unserved_standard_error=_error(outage[:, 2]),
        samples=samples,
        outage_samples=outage,
        periods=runs.periods * len(samples),
        method=_method(runs, len(rarities.size)),
        warnings=tuple(_warnings(runs, visits, avoidable)),
        downtime_samples=tally.total(tally.balanced, np.repeat(~fleet.packed.up, OPTIONS)),
        overdue=tally.overdue(system.upkeep),
    )


def default_jumps(fleet: Fleet) -> float:
    count = len(fleet.machines)
    return JUMPS if count <= FEW else min(JUMPS / 3, MOST_VISITS / count)


def _error(samples: np.ndarray) -> float:
    return float(samples.std(ddof=1) / math.sqrt(len(samples)))


class _Tally:
    """By replication, the share of time in each row: as it fell, and `balanced`."""

    def __init__(self, fleet: Fleet, runs: LongRun) -> None:
        self.fleet, self.runs, packed = fleet, runs, fleet.packed
        counts = [count_rows(packed, h, runs.warm_up, runs.end) for h in runs.histories]
        self.shares = np.array(counts) / runs.periods
        self.downtime = self.total(self.shares, np.repeat(~packed.up, OPTIONS))
        self.mostly_down = self.downtime.mean(axis=0) > 0.5
        self.balanced = self.shares.copy()
        parts = zip(fleet.machines, runs.rules, fleet.split(self.balanced), strict=True)
        for (machine, rule, shares), down in zip(parts, self.mostly_down, strict=True):
            # A rule that ends in giving up would make for ever of a passing imbalance.
            if not (down or fleet.shocks) and (
                machine.discount or rule[machine.component.failed].all()
            ):
                shares[:] = machine.balanced(shares, rule)

    def total(self, shares: np.ndarray, by_row: np.ndarray) -> np.ndarray:
        """By replication and component."""
        return np.add.reduceat(shares * by_row, OPTIONS * self.fleet.first[:-1], axis=1)

    def overdue(self, limit: float | None) -> np.ndarray:
        if limit is None:
            return np.zeros(len(self.mostly_down), bool)
        waiting = np.outer(self.fleet.by_state("failed"), np.arange(OPTIONS) == 0).ravel()
        excess = self.total(self.shares, waiting - limit * self.fleet.packed.hazard)
        excess -= limit * self.fleet.packed.shock_chance @ self.fleet.packed.shock_damage
        return excess.mean(axis=0) > SURELY * excess.std(axis=0, ddof=1) / math.sqrt(len(excess))

    @cached_property
    def habits(self) -> rare.Habits:
        runs, count = self.runs, len(self.fleet.machines)
        periods, jobs = runs.periods * len(self.shares), np.zeros((2, count))
        for history in runs.histories:
            for total, entries in zip(jobs, job_outages(self.fleet.packed, history), strict=True):
                entries = entries[history.time[entries] >= runs.warm_up]
                total += np.bincount(history.component[entries], minlength=count) / periods
        least = np.array([max(machine.outage_periods, 1) for machine in self.fleet.machines])
        packed = self.fleet.packed
        failures = self.total(self.shares, packed.hazard * (1 - packed.restart)).mean(axis=0)
        # As though a few further outages of the least length had been seen.
        outages = (failures + jobs.sum(axis=0)) * periods + 5
        length = (self.downtime.mean(axis=0) * periods + 5 * least) / outages
        return rare.Habits(failures, jobs[1], jobs[0], np.clip(length, least, 20 * least))


def _main_run(
    tally: _Tally,
    visits: Visits,
    usual: Configuration,
    rarities: rare.RareOutages,
    seed: int,
    effort: float,
) -> np.ndarray:
    """Each replication's mean change from the usual outage, without the sudden terms."""
    runs = tally.runs
    singles = single_changes(usual)
    downtime = tally.total(tally.balanced, np.repeat(~tally.fleet.packed.up, OPTIONS))
    forced = rarities.terms.sets[rarities.terms.sets[:, 1] < 0, 0]
    downtime[:, forced] = tally.downtime[:, forced]
    totals = np.where(usual.down, 1 - downtime, downtime) @ singles

    # What is left of each outage, once its single outages and sudden terms are taken out.
    sudden = [_sudden(tally, visits, rarities, k) for k in range(len(runs.histories))]
    seen = np.flatnonzero(visits.periods)
    linear, toggles = np.zeros((len(visits.periods), 3)), np.zeros(len(visits.periods))
    for part, down in visits.down(seen):
        case, component = np.nonzero(down ^ usual.down)
        np.add.at(linear, part[case], singles[component])
        toggles[part] = np.bincount(case, minlength=len(part))
    toggled = toggles @ visits.periods / visits.periods.sum()
    budget = affordable(usual, 1, effort) / max(toggled, 1)
    stake = np.abs(linear[:, 0]) + np.abs(linear[:, 0]).mean() + 1e-300
    chance = _inclusion(
        visits.periods * stake * (toggles > 1), max(budget, LEAST_PRICED * min(effort, 1) ** 0.5)
    )
    picks = []
    for k, (numbers, lengths) in enumerate(zip(visits.outage, visits.lengths, strict=True)):
        periods = np.bincount(numbers, lengths, len(chance))
        own = np.flatnonzero(periods)
        # Independently in each replication, so that the sampling shows in their spread.
        odds = np.where(chance[own] < 1, chance[own] * periods[own] / visits.periods[own], 1.0)
        taken = generator(seed, _PRICING, k).random(len(own)) < odds
        picks.append((own[taken], periods[own[taken]], odds[taken]))
    joint = visits.price(usual, np.unique(np.concatenate([own for own, _, _ in picks]))) - linear
    for k, ((own, periods, odds), (alone, where, amounts)) in enumerate(
        zip(picks, sudden, strict=True)
    ):
        scale = np.zeros(len(chance))
        scale[own] = 1 / odds
        totals[k] += (periods / odds @ joint[own] - scale[where] @ amounts - alone) / runs.periods
    return totals


def _inclusion(weight: np.ndarray, budget: float) -> np.ndarray:
    """Chances in proportion to `weight`, capped at 1, that add up to `budget`."""
    if np.count_nonzero(weight) <= budget:
        return 1.0 * (weight > 0)
    ranked = np.sort(weight)[::-1][: np.count_nonzero(weight)]
    scales = (budget - np.arange(len(ranked))) / np.cumsum(ranked[::-1])[::-1]
    return np.minimum(weight * scales[np.argmax(ranked * scales <= 1)], 1.0)


def _sudden(
    tally: _Tally, visits: Visits, rarities: rare.RareOutages, k: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What the sudden terms of one history add: single ones in all, joint ones outage by outage."""
    runs, time = tally.runs, visits.spells[k].time
    term, begin, end = joint_outages(
        tally.fleet.packed, runs.histories[k], rarities.terms, runs.end
    )
    begin = np.maximum(begin, runs.warm_up)
    term, begin, end = (x[end > begin] for x in (term, begin, end))
    first, last = np.searchsorted(time, begin, "right") - 1, np.searchsorted(time, end)
    stretch = np.repeat(np.arange(len(term)), last - first)
    spell = first[stretch] + np.arange(len(stretch)) - np.searchsorted(stretch, stretch)
    periods = np.minimum(time[spell + 1], end[stretch]) - np.maximum(time[spell], begin[stretch])
    amounts = periods[:, None] * rarities.amounts[term[stretch]]
    single = rarities.terms.sets[term[stretch], 1] < 0
    return amounts[single].sum(axis=0), visits.outage[k][spell[~single]], amounts[~single]


def _branches(
    tally: _Tally, policy: Policy, rarities: rare.RareOutages, seed: int, effort: float, map: Map
) -> np.ndarray:
    """Each replication's mean over the sudden terms."""
    runs, packed = tally.runs, tally.fleet.packed
    if not len(rarities.size):
        return np.zeros(3)
    if len(tally.fleet.machines) <= FEW:  # Branches are cheap here, and too few skew the error.
        count = max(round(BRANCHES * effort), 8)
    else:
        # A branch lasts about as long as its shortest outage, while all else goes on changing.
        habits, sets = rarities.habits, rarities.terms.sets
        lengths = np.append(habits.length, np.inf)[sets].min(axis=1)
        pace = np.mean([len(history.time) for history in runs.histories]) / runs.end
        jumps = 1 + min(pace, 1) * np.average(lengths, weights=rarities.size * habits.chance(sets))
        per_jump = min(BRANCHES * REPLICATIONS / JUMPS, 1 / jumps / 2)
        count = max(round(effort * per_jump * default_jumps(tally.fleet) / len(runs.histories)), 2)
    branches = [
        rare.draw_branches(
            packed, rarities, history, runs.warm_up, runs.end, count, generator(seed, _BRANCHES, k)
        )
        for k, history in enumerate(runs.histories)
    ]
    tasks = [
        (packed, policy, rarities, branches[part]) for part in shares_of_work(len(branches), map)
    ]
    return np.vstack(list(map(rare.follow_branches, tasks)))


def _method(runs: LongRun, terms: int) -> str:
    start = "all-new" if runs.from_new else "each component's own long run"
    forcing = f", with {terms:,} rare outages sampled by forcing their failures" if terms else ""
    return (
        f"{len(runs.histories)} independent simulations of {runs.periods:,} periods, each started "
        f"from {start} and warmed up for {runs.warm_up:,} periods{forcing}."
    )


def _warnings(runs: LongRun, visits: Visits, samples: np.ndarray) -> list[str]:
    """`samples` are of the avoidable cost."""
    warnings = []
    early = runs.warm_up + max(runs.periods // 8, 1)  # What is left of the start shows here.
    spans = [(runs.warm_up, early), (early, runs.end)]
    work = np.array([[each.job_cost @ each.lengths(*x) for x in spans] for each in visits.spells])
    work /= np.maximum(np.diff(spans).T, 1)
    change = work[:, 1] - work[:, 0]
    if abs(change.mean()) > max(4 * _error(change), 0.02 * work.mean()):
        warnings.append(
            "The simulated cost of work was still drifting after the warm-up, so the estimate may "
            "be off by more than its standard error. Raise the effort."
        )
    spread = (samples - samples.mean()) ** 2
    if spread.max() > 0.5 * spread.sum() and _error(samples) > NOTABLE_ERROR * abs(samples.mean()):
        warnings.append(
            "One simulation accounts for most of the spread, so the standard error is itself "
            "uncertain. Raise the effort."
        )
    return warnings
