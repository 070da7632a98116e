"""What happens under a policy: year by year, and from a given state."""

import math
from dataclasses import dataclass, replace

import numpy as np

from netres.common.outages import OutageCosts
from netres.mdp.simulation.configuration import Configuration, Structure
from netres.mdp.simulation.draws import run_keys
from netres.mdp.simulation.engine import History
from netres.mdp.simulation.long_run import REPLICATIONS, Map, default_jumps, long_run, run_all
from netres.mdp.simulation.machines import OPTIONS, Packed, fleet_of
from netres.mdp.simulation.pricing import Visits, true_costs
from netres.mdp.simulation.replay import count_rows, down_at
from netres.mdp.system import NO_JOB, Policy, System

_PATHS = 5


@dataclass(frozen=True, eq=False)
class Years:
    """Each year's total cost, and its unserved demand summed over the periods.

    Years of the same `replication` follow one another. Those of different ones are independent.
    """

    cost: np.ndarray
    unserved: np.ndarray
    replication: np.ndarray


@dataclass(frozen=True, eq=False)
class Paths:
    """`cost` and `unserved` by replication and period; the others by replication and component.

    `first_order` is the period in which a job was first ordered, or -1. `first_job` is its kind.
    `first_up` is the first period in which the component was up, or the number of periods.
    """

    cost: np.ndarray
    unserved: np.ndarray
    first_order: np.ndarray
    first_job: np.ndarray
    first_up: np.ndarray


def _totals(
    system: System,
    packed: Packed,
    everything_up: Configuration,
    histories: list[History],
    edges: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Each history's cost and unserved demand between consecutive edges."""
    begin, end = int(edges[0]), math.ceil(edges[-1])
    visits = Visits(packed, histories, begin, end)
    down = np.mean([down_at(packed, h, np.array([begin, end])) for h in histories], axis=(0, 1))
    usual = everything_up.toggled(np.flatnonzero(down > 0.75))
    prices = usual.outage + visits.price(usual, np.flatnonzero(visits.periods))
    totals = np.zeros((2, len(histories), len(edges) - 1))
    for k, (spells, numbers) in enumerate(zip(visits.spells, visits.outage, strict=True)):
        work = spells.job_cost + system.setup_cost * spells.working
        cost = prices[numbers, 0] + work - system.batch_discount * spells.replacing
        cuts = np.union1d(np.clip(spells.time, begin, edges[-1]), edges)
        spell, span = (np.searchsorted(x, cuts[:-1], "right") - 1 for x in (spells.time, edges))
        for total, rate in zip(totals, (cost, prices[numbers, 2]), strict=True):
            total[k] = np.bincount(span, rate[spell] * np.diff(cuts), len(edges) - 1)
    return totals[0], np.maximum(totals[1], 0.0)


def yearly(
    system: System,
    outages: OutageCosts,
    policy: Policy,
    *,
    periods_per_year: float,
    years: int,
    seed: int = 0,
    map: Map = map,
    structure: Structure | None = None,
) -> Years:
    """Years of the long run, as they fall: undiscounted, and with no failure forced."""
    if periods_per_year <= 0 or years < 1:
        raise ValueError("periods_per_year and years must be positive")
    fleet = fleet_of(replace(system, discount=None) if system.discount else system)
    count = min(REPLICATIONS, years)
    each = math.ceil(years / count)
    periods, jumps = math.ceil(each * periods_per_year), default_jumps(fleet)
    runs = long_run(fleet, policy, seed, map, jumps=jumps, periods=periods, replications=count)
    edges = runs.warm_up + np.arange(each + 1) * periods_per_year
    edges[-1] = min(edges[-1], runs.end)
    everything_up = true_costs(outages, len(fleet.machines), policy, structure)
    cost, unserved = _totals(system, fleet.packed, everything_up, runs.histories, edges)
    if (credits := np.repeat(fleet.by_state("credits"), OPTIONS, axis=0)).any():
        rows = np.array(
            [count_rows(fleet.packed, h, runs.warm_up, runs.end) for h in runs.histories]
        )
        credit = rows @ credits * periods_per_year / runs.periods  # Spread evenly over a run.
        cost, unserved = cost - credit[:, :1], np.maximum(unserved - credit[:, 2:], 0.0)
    return Years(cost.T.ravel()[:years], unserved.T.ravel()[:years], np.arange(years) % count)


def paths(
    system: System,
    outages: OutageCosts,
    policy: Policy,
    start: np.ndarray,
    *,
    periods: int,
    replications: int,
    seed: int = 0,
    map: Map = map,
    structure: Structure | None = None,
) -> Paths:
    """What follows the state `start`, which is period 0. Costs are not discounted."""
    if periods < 1 or replications < 1:
        raise ValueError("periods and replications must be positive")
    fleet = fleet_of(system)
    start, packed = np.asarray(start), fleet.packed._replace(restart=0.0)
    if (
        start.shape != (len(fleet.machines),)
        or ((start < 0) | (start >= np.diff(fleet.first))).any()
    ):
        raise ValueError("start must give one state for each component")
    starts, keys = np.tile(start, (replications, 1)), run_keys(seed, _PATHS, range(replications))
    histories = run_all(packed, policy, starts, keys, periods, map)
    everything_up = true_costs(outages, len(start), policy, structure)
    cost, unserved = _totals(system, packed, everything_up, histories, np.arange(periods + 1))
    first_order, first_job = np.full(starts.shape, -1), np.full(starts.shape, NO_JOB)
    actions, up = fleet.by_state("actions"), fleet.by_state("up")
    first_up = np.where(up[fleet.first[:-1] + starts], 0, periods)
    for k, history in enumerate(histories):
        orders = np.flatnonzero(history.option)
        components, first = np.unique(history.component[orders], return_index=True)
        entry = orders[first]
        first_order[k, components] = history.time[entry]
        state = fleet.first[components] + history.state[entry]
        first_job[k, components] = actions[state, history.option[entry]]
        back = up[fleet.first[history.component] + history.state]
        np.minimum.at(first_up[k], history.component[back], history.time[back])
    return Paths(cost, unserved, first_order, first_job, first_up)
