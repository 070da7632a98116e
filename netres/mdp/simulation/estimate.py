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

import numpy as np

from netres.common.outages import OutageCosts
from netres.common.stop import Stop
from netres.mdp.simulation import rare
from netres.mdp.simulation.configuration import Structure
from netres.mdp.simulation.long_run import (
    JUMPS,
    REPLICATIONS,
    LongRun,
    Map,
    default_jumps,
    long_run,
)
from netres.mdp.simulation.machines import OPTIONS, fleet_of
from netres.mdp.simulation.outage_means import forced_branches, main_run
from netres.mdp.simulation.pricing import Visits, true_costs
from netres.mdp.simulation.replay import states_at
from netres.mdp.simulation.tally import Tally
from netres.mdp.system import Measures, Policy, System

NOTABLE_ERROR = 0.01
"""Of the avoidable cost. A smaller error would change no advice, even if several times too low."""
MANY_DOWN, MANY_SHARE = 10, 0.05
"""With so many down at a time, in number and as a share, a forced outage seldom adds what it would
alone. Forcing then only adds noise: eight times the error, with a third of a grid down."""
LEAST_ERROR = 1e-12
"""Of the cost: what adding up in floating point can be trusted to."""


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
    tally = Tally(fleet, runs)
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
        tally = Tally(fleet, runs)
    usual = everything_up.toggled(np.flatnonzero(tally.mostly_down))
    unusual = np.abs(tally.downtime - usual.down).sum(axis=1).mean()
    rarities = rare.find_rare(
        usual,
        tally.habits,
        runs.periods * len(runs.histories),
        effort * default_jumps(fleet) / JUMPS,
        forcing=not system.shocks and unusual < max(MANY_DOWN, MANY_SHARE * count),
    )
    visits = Visits(fleet.packed, runs.histories, runs.warm_up, runs.end)
    outage = usual.outage + main_run(tally, visits, usual, rarities, seed, effort)
    outage += forced_branches(tally, policy, rarities, seed, effort, map)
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


def _error(samples: np.ndarray) -> float:
    return float(samples.std(ddof=1) / math.sqrt(len(samples)))


def _method(runs: LongRun, terms: int) -> str:
    if not any(len(history.time) for history in runs.histories):
        return "Nothing fails or is worked on in the simulations."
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
            "be off by more than its standard error. Raise solver.effort."
        )
    spread = (samples - samples.mean()) ** 2
    if spread.max() > 0.5 * spread.sum() and _error(samples) > NOTABLE_ERROR * abs(samples.mean()):
        warnings.append(
            "One simulation accounts for most of the spread, so the standard error is itself "
            "uncertain. Raise solver.effort."
        )
    return warnings
