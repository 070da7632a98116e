"""The worst few components to lose together."""

import math
import time
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain, combinations
from typing import Any, Literal

import numpy as np

from netres.common.errors import InputError, SolverError
from netres.common.progress import Progress
from netres.common.stop import Stop
from netres.flow.mapped import mapped_model
from netres.flow.pricer import OutagePricer
from netres.flow.weak_points.losses import Loss, in_batches, loss_of

GAP = 1e-6
SAME_LOSS = 1e-12
"""Losses that differ by less than this share are equal."""
CANDIDATES = 200
"""The local search adds one of this many components: those that carry most at that point."""
SEARCH_SHARE = 0.3
MOST_MILP_ARCS, MILP_WORK = 600, 100_000
"""With no time limit: the largest MILP, and its branches times its arcs. Both take some seconds."""


@dataclass(frozen=True)
class WorstOutage:
    """The worst set found, priced exactly. No member could be left out at the same cost.

    Attributes
    ----------
    upper_bound
        On the extra cost of any set of the size asked for. None if a further outage can save money.
    proven
        True if no set is worse, to within a millionth of the total cost.
    method
        `total loss` means that the set costs as much as losing every component.
    """

    components: tuple[int, ...]
    extra_cost: float
    unserved: float
    upper_bound: float | None
    proven: bool
    method: Literal["milp", "enumeration", "heuristic", "total loss"]


def worst_outage(
    pricer: OutagePricer, count: int, time_limit: float | None = None, known: tuple[int, ...] = ()
) -> WorstOutage:
    """The set of at most `count` components whose loss costs most.

    A monotone pricer gets an interdiction MILP. If that proves nothing, or does not apply,
    all sets are priced when they are few. Otherwise the answer is the best that a local search
    finds, from nothing and from the MILP's choice for the transport model. It is never milder
    than the first `count` of the `known` components.

    Work is limited by counts. A `time_limit` in seconds takes their place for the MILP.
    """
    if count < 1 or not (time_limit is None or time_limit > 0):
        raise InputError(
            f"Cannot look for the worst {count} components in {time_limit} s",
            "Ask for at least one component, and allow some time",
        )
    started, components = time.monotonic(), pricer.arcs.components
    count = min(count, components)
    sizes = [count] if pricer.monotone else range(1, count + 1)
    few = sum(math.comb(components, size) for size in sizes) <= pricer.affordable_outages
    if count > 1 and (pricer.monotone or not few):
        seconds = (time_limit or math.inf) / (2 if few else 1)
        found = _search(pricer, count, started, seconds, known[:count])
        if found.proven or not few:
            return found
    sets = chain.from_iterable(combinations(range(components), size) for size in sizes)
    worst = _trimmed(pricer, _worst_of(pricer, chain([()], sets)))
    return WorstOutage(*worst, worst.extra_cost, True, "enumeration")


def _search(
    pricer: OutagePricer, count: int, started: float, seconds: float, known: tuple[int, ...]
) -> WorstOutage:
    searched = _climb(pricer, (), count, started + SEARCH_SHARE * seconds)
    everything = math.inf
    if pricer.monotone:
        everything = loss_of(pricer, range(pricer.arcs.components)).extra_cost
    if searched.extra_cost >= everything * (1 - SAME_LOSS):
        worst = _trimmed(pricer, searched)
        return WorstOutage(*worst, max(everything, worst.extra_cost), True, "total loss")
    milp_ends = started + (1 - SEARCH_SHARE / 2) * seconds
    # The MILP knows nothing of nodes and needs, so its bound would be false for them.
    worth_trying = pricer.direct and (seconds < math.inf or len(pricer.arcs.kind) <= MOST_MILP_ARCS)
    chosen, bound = _solve_milp(pricer, count, milp_ends) if worth_trying else ([], math.inf)
    polished = _climb(pricer, chosen, count, started + seconds) if chosen else searched
    worst = _trimmed(
        pricer, max(polished, searched, loss_of(pricer, known), key=lambda x: x.extra_cost)
    )
    if not pricer.monotone:
        return WorstOutage(*worst, None, False, "heuristic")
    intact = pricer.price(()).cost
    bound = min(bound - intact, everything)
    slack = GAP * max(abs(intact), abs(intact + worst.extra_cost))
    if bound < worst.extra_cost - slack:  # Rounding has misled the MILP, so it proves nothing.
        bound = everything
    bound = max(bound, worst.extra_cost)
    return WorstOutage(
        *worst, bound, bound - worst.extra_cost <= slack, "milp" if worth_trying else "heuristic"
    )


def _solve_milp(pricer: OutagePricer, count: int, deadline: float) -> tuple[list[int], float]:
    """The components to lose, and an upper bound on the transport cost of any such loss."""
    import highspy

    from netres.common.highs import columns_of, to_highs
    from netres.flow.pyomo_models import INTERDICTION_UNIT, interdiction_model

    arcs, progress = pricer.arcs, Progress("Looking for the worst outage")
    model = interdiction_model(arcs, count)
    highs = to_highs(model)
    highs.setOptionValue("time_limit", max(deadline - time.monotonic(), 0.0))
    if deadline == math.inf:
        highs.setOptionValue("mip_max_nodes", MILP_WORK // len(arcs.kind))
    highs.setOptionValue("mip_rel_gap", GAP / 10)
    highs.setOptionValue("mip_feasibility_tolerance", 1e-8)
    interrupt = Stop()

    def poll(event: Any) -> None:
        progress.update(f"gap {min(event.data_out.mip_gap, 1.0):.0%}")
        if interrupt.due:
            event.interrupt()

    highs.cbMipInterrupt.subscribe(poll)
    # HiGHS turns an exception in a callback into a solver error, so Ctrl-C is raised afterwards.
    with interrupt.on_interrupt():
        highs.run()
    if interrupt.due:
        raise KeyboardInterrupt
    status, solution = highs.getModelStatus(), highs.getSolution()
    ends = highspy.HighsModelStatus
    if status not in (ends.kOptimal, ends.kTimeLimit, ends.kSolutionLimit):
        raise SolverError(
            f"HiGHS ended with status {highs.modelStatusToString(status)!r} on the interdiction "
            "model. Look for extreme numbers in the network."
        )
    if not solution.value_valid:
        return [], math.inf
    lost = np.array(solution.col_value)[columns_of(model, model.lose)]
    chosen = np.flatnonzero(lost > 0.5).tolist()
    bound = -highs.getInfo().mip_dual_bound * INTERDICTION_UNIT * arcs.cost_unit * arcs.flow_unit
    return chosen, (bound + mapped_model(pricer).fixed_cost) * pricer.scale


def _climb(pricer: OutagePricer, start: Iterable[int], count: int, deadline: float) -> Loss:
    """Add the worst further component until there are `count`, then swap while that gains."""
    current = loss_of(pricer, start)
    while len(current.components) < count and time.monotonic() < deadline:
        larger = _with_one_more(pricer, current.components, deadline)
        if larger.components == current.components:
            break
        current = larger
    while time.monotonic() < deadline and current.components:
        parts = combinations(current.components, len(current.components) - 1)
        swaps = (_with_one_more(pricer, part, deadline) for part in parts)
        better = next((swap for swap in swaps if swap.extra_cost > current.extra_cost), None)
        if better is None:
            break
        current = better
    return current


def _with_one_more(pricer: OutagePricer, down: tuple[int, ...], deadline: float) -> Loss:
    _, carried = pricer.price_with_flows(down)
    busiest = np.argsort(-carried, kind="stable")[
        : min(CANDIDATES, pricer.affordable_outages // 500 + 5)
    ].tolist()
    sets = [(*down, other) for other in busiest if carried[other] > 0] or [down]
    return _worst_of(pricer, sets, deadline)


def _worst_of(
    pricer: OutagePricer, sets: Iterable[tuple[int, ...]], deadline: float = math.inf
) -> Loss:
    worst, progress = Loss((), -math.inf, 0.0), Progress("Looking for the worst outage")
    highest = -math.inf
    for tried, (down, (cost, _, _)) in enumerate(in_batches(pricer, sets), 1):
        if cost > highest:
            highest, worst = cost, max(worst, loss_of(pricer, down), key=lambda x: x.extra_cost)
        progress.update(f"{tried:,} sets priced")
        if time.monotonic() > deadline:
            break
    return worst


def _trimmed(pricer: OutagePricer, loss: Loss) -> Loss:
    for component in reversed(loss.components):
        smaller = loss_of(pricer, set(loss.components) - {component})
        if smaller.extra_cost >= loss.extra_cost - SAME_LOSS * abs(loss.extra_cost):
            loss = smaller
    return loss
