"""A lower bound on the optimal cost. docs/approximate.md has the proof."""

from dataclasses import dataclass, replace

import numpy as np

from netres.common.outages import CostTable, OutageCosts
from netres.common.progress import Progress
from netres.common.stop import Stop
from netres.mdp.approximate.exposure import WAITING, Exposure
from netres.mdp.approximate.separation import MOST_FOR_DOUBLES, Monotone, Separator
from netres.mdp.approximate.spells import spell_costs
from netres.mdp.simulation.configuration import Structure, as_sets, plain_margins
from netres.mdp.simulation.machines import Fleet, Machine, fleet_of
from netres.mdp.system import REPLACE, System

MOST_TABULATED = 12
"""Up to so many components, a cost that is not monotone is tabulated and made so."""
CLUSTER_STATES = 20_000
CLUSTER_SECONDS = 20.0
"""Many times what a cluster needs. If it stalls, the bound reached by then is still valid."""
MOST_FOR_CLUSTER = 30
MOST_ROUNDS = 60
ROUNDS_OF_ONE = 12_000
"""The budget of rounds, times the number of components."""
PATIENCE = 10
HEADROOM = 2.0
"""The ceiling, over the loss at which a typical spare just pays for its upkeep."""
SAFETY = 1e-6
"""Given up from the loss, for the rounding in the network's own solutions."""


@dataclass(frozen=True)
class Bound:
    """No policy costs less than `value`: per period, or under discounting, in all from all-new."""

    value: float | None
    method: str


def lower_bound(
    system: System, outages: OutageCosts, *, structure: Structure | None = None
) -> Bound:
    """`structure`, from `network_structure`, is needed for a large network."""
    count = len(system.components)
    table = None
    if isinstance(outages, CostTable) or (count <= MOST_TABULATED and not outages.monotone):
        table = outages.table()
    relaxed = _monotone_costs(outages, table, structure, count)
    if relaxed is None:
        return Bound(None, "No bound is proven: a further outage can lower this system's cost.")
    value = _relaxed_bound(system, relaxed)
    method = (
        "The lower bound runs each component on its own with the crew limit met on average, "
        "and counts the losses that unforeseen failures force across the network's cuts."
    )
    if count <= MOST_FOR_CLUSTER:
        size, least = _cluster_bound(system, relaxed, table)
        if least > value:
            value, method = least, "The lower bound is that of an exact solution."
            if size < count:
                method = (
                    f"The lower bound is the exact optimum for the {size} most critical "
                    "components, with the others at their best and free of cost."
                )
    if table is None and structure is not None and not structure.exact:
        method += " It leaves out voltage laws and minimum flows, which can only lower it."
    return Bound(float(value), method)


def _monotone_costs(
    outages: OutageCosts, table: CostTable | None, structure: Structure | None, count: int
) -> Structure | None:
    """A cost that is nowhere above the true one, and never falls as components go down."""
    if structure is not None and (structure.exact or table is None):
        return structure
    if table is not None:
        least = table.cost.copy()
        for i in range(count):
            halves = least.reshape(-1, 2, 1 << i)
            np.minimum(halves[:, 0], halves[:, 1], out=halves[:, 0])
        outages = CostTable.from_costs(least)
    elif not outages.monotone:
        return None
    return Monotone(outages, np.zeros(count, bool))


def _least_job_costs(system: System, fleet: Fleet) -> dict[Machine, np.ndarray]:
    """By state, with every discount granted and the setup cost shared as widely as it can be."""
    packed, at_once = fleet.packed, {}
    holds = fleet.by_state("holds")
    for name, jobs in (("jobs", packed.job > 0), ("replacements", packed.job == REPLACE)):
        least = holds[jobs].min(axis=0, initial=1 << 30)
        at_once[name] = (fleet.limits // least.clip(1))[least > 0].min(initial=len(fleet.machines))
    discount = system.batch_discount * (at_once["replacements"] > 1)
    setup = system.setup_cost / max(at_once["jobs"], 1)
    return {
        m: m.component.cost * (1 - discount * (m.component.job == REPLACE))
        + setup * (m.component.job > 0)
        for m in set(fleet.machines)
    }


def _relaxed_bound(system: System, relaxed: Structure) -> float:
    """The bound from the linear program, for a cost that is monotone.

    Losses up to a ceiling are bounded through cuts, and those above it through spells. Cuts see
    redundancy, but spells see the downtime of replacements, so it is tried with no ceiling too.
    """
    fleet, losses = fleet_of(system), plain_margins(relaxed)
    job_costs, exposure = _least_job_costs(system, fleet), Exposure(fleet, losses)
    shares = {m: m.shares(m.simple_rule(last=False)) for m in job_costs}
    upkeep = np.array([shares[m] @ job_costs[m] for m in fleet.machines])
    downtime = np.array([shares[m] @ ~m.component.up for m in fleet.machines])
    scale = float(upkeep.sum() + downtime @ losses) or 1.0
    best = 0.0
    finite = HEADROOM * upkeep.sum() * max(1 / (downtime.sum() or 1.0), 1)
    for ceiling in [finite, np.inf] if len(losses) <= MOST_FOR_DOUBLES else [finite]:
        costs = [
            cost + job_costs[machine][:, None]
            for cost, machine in zip(
                spell_costs(fleet, losses, ceiling), fleet.machines, strict=True
            )
        ]
        separator = Separator(relaxed, exposure, upkeep, 1e-6 * scale, ceiling)
        best = max(best, _solve_relaxation(fleet, costs, scale, separator))
    return (relaxed.outage[0] + best * (1 - SAFETY)) / (1 - (system.discount or 0))


def _solve_relaxation(
    fleet: Fleet, costs: list[np.ndarray], scale: float, separator: Separator
) -> float:
    from netres.mdp.approximate.master import Master

    master, progress = Master(fleet, costs, scale), Progress("Proving a lower bound")
    best = 0.0
    history: list[float] = []
    master.offer(separator.find(np.zeros(len(costs))))
    master.tighten()
    while master.solve() and len(history) < np.clip(ROUNDS_OF_ONE // len(costs), 2, MOST_ROUNDS):
        history.append(master.objective)
        progress.update(f"round {len(history)}, {scale * master.objective:.6g} above the base cost")
        if len(history) > PATIENCE and history[-1] <= 1.001 * history[-1 - PATIENCE]:
            break
        master.offer(separator.find(master.means[:, WAITING]))
        for _ in range(3):
            if not (master.tighten() and master.solve()):
                break
    for _ in range(10):
        value, grown = master.certify()
        best = max(best, value)
        if not grown or value > 0.9999 * scale * master.objective or not master.solve():
            break
        if master.tighten() and not master.solve():
            break
    return best


def _cluster_bound(
    system: System, relaxed: Structure, table: CostTable | None
) -> tuple[int, float]:
    """The number of components that are solved exactly, and the bound."""
    from netres.mdp.exact import solve_exact

    fleet, count = fleet_of(system), len(system.components)
    singles, everything = np.arange(count)[:, None], np.arange(count)
    stake = plain_margins(relaxed) + 0.1 * np.nan_to_num(
        relaxed.margins(singles, everything, count)
    ).mean(axis=0)
    stake = stake * [m.hazard.max() * max(m.outage_periods, 1) for m in fleet.machines]
    order = np.argsort(-stake, kind="stable")
    states = np.cumprod([float(fleet.machines[i].size) for i in order])
    members = np.sort(order[: np.count_nonzero(states <= CLUSTER_STATES)])
    if not len(members):
        return 0, -np.inf
    down = np.zeros((1 << len(members), count), bool)
    down[:, members] = np.arange(len(down))[:, None] >> np.arange(len(members)) & 1
    costs = relaxed.outage[0] + relaxed.changes(as_sets(down))[:, 0]
    if table is not None:
        others = tuple(count - 1 - i for i in range(count) if i not in members)
        costs = table.cost.reshape((2,) * count).min(axis=others).ravel()
    cluster = replace(system, components=tuple(system.components[i] for i in members))
    if len(members) < count and system.batch_discount:
        cheaper = [
            replace(c, cost=c.cost * (1 - system.batch_discount * (c.job == REPLACE)))
            for c in cluster.components
        ]
        cluster = replace(cluster, components=tuple(cheaper), batch_discount=0.0)
    solution = solve_exact(cluster, CostTable.from_costs(costs), stop=Stop(CLUSTER_SECONDS))
    return len(members), solution.lower_bound
