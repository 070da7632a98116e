"""Small cuts where damage stops more than what is damaged.

A need can cut demand off far from the damage, so paths and dominators tell nothing. Every set that
holds no smaller cut is tried instead, those of the busiest components first.
"""

import heapq
from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

from netres.common.progress import Progress
from netres.flow.mapped import mapped_model
from netres.flow.pricer import OutagePricer

NODE_VISITS = 100_000_000
"""The default limit on the sets of each size is this over the size of the graph: some seconds."""
BATCH = 5_000

Cuts = list[tuple[tuple[int, ...], float]]


def mapped_cuts(
    pricer: OutagePricer, size: int, count: int, limit: int | None
) -> tuple[Cuts, bool]:
    """The cuts of `small_cuts`, each with the demand that it cuts off, and whether that is all."""
    from netres.flow.spread import stopped_by

    model = mapped_model(pricer)
    links, components = model.dependence, pricer.arcs.components
    (supplied,) = stopped_by(links, [()], with_reach=True)
    demand = model.arcs.demand * model.arcs.flow_unit * supplied[0]
    most = NODE_VISITS // (links.nodes + len(links.ends)) if limit is None else limit * components
    busiest = np.argsort(-pricer.price_with_flows(())[1], kind="stable").tolist()
    known: set[tuple[int, ...]] = set()
    listed, progress = [], Progress("Looking for small cuts")
    for members in range(1, size + 1):
        sets = _without_cuts([k for k in busiest if (k,) not in known], members, known)
        found: Cuts = []
        for tried in range(0, max(most, components), BATCH):
            if not (batch := list(islice(sets, BATCH))):
                break
            reached = stopped_by(links, batch, with_reach=True)
            lost = np.concatenate([~rows @ demand for rows in reached])
            found += [(batch[k], float(lost[k])) for k in np.flatnonzero(lost).tolist()]
            progress.update(f"{tried:,} sets of {members}")
        listed += heapq.nsmallest(count, found, key=lambda cut: (-cut[1], cut[0]))
        known |= {cut for cut, _ in found}
        if next(sets, None) is not None:
            return listed, False  # A larger set could hold a cut that was missed.
    return listed, True


def _without_cuts(
    ranked: list[int], size: int, known: set[tuple[int, ...]]
) -> Iterator[tuple[int, ...]]:
    """Sorted sets with no pair in `known`. All those of the first few come before any other."""
    for place, last in enumerate(ranked):
        for others in combinations(ranked[:place], size - 1):
            members = tuple(sorted((*others, last)))
            if size < 3 or known.isdisjoint(combinations(members, 2)):
                yield members
