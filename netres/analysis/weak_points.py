"""The tables of `criticality` on sets of links, and on the nodes that go short."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from netres.common.outages import CostTable
from netres.flow import OutagePricer
from netres.flow.weak_points import double_outages, small_cuts, worst_outage
from netres.solving.importance import Importance
from netres.study.study import RepairStudy

LISTED = 20
LEAST_FLOWS, MOST_FLOWS, PRICES_PER_FLOW = 30, 1_000, 50
"""Limits on the outages whose flows are solved node by node, each as dear as 50 prices."""


def _names(study: RepairStudy, components: Iterable[int]) -> tuple[str, ...]:
    return tuple(study.component_ids[k] for k in components)


def _frames(pairs: list[tuple], worst: list[tuple], cuts: list[tuple]) -> dict[str, Any]:
    return {
        "pairs": pd.DataFrame(
            pairs, columns=["first", "second", "outage_cost", "interaction", "unserved"]
        ),
        "worst": pd.DataFrame(
            worst, columns=["count", "links", "outage_cost", "upper_bound", "proven", "method"]
        ),
        "cuts": pd.DataFrame(cuts, columns=["links", "size", "demand_cut_off"]),
    }


def network_tables(
    study: RepairStudy,
    pricer: OutagePricer,
    sizes: range,
    time_limit: float | None,
    notes: list[str],
) -> dict[str, Any]:
    doubles, cuts = double_outages(pricer, LISTED), small_cuts(pricer, count=LISTED)
    if not doubles.exhaustive:
        notes.append(f"Only the {doubles.pairs_priced:,} most suspect pairs were priced.")
    if not cuts.exhaustive:
        notes.append("The search for small cuts stopped at its limit, so some may be missing.")
    pairs = sorted(
        {*doubles.worst, *doubles.redundant}, key=lambda x: (-x.extra_cost, x.components)
    )
    pair = doubles.worst[0].components if doubles.worst else ()
    known = tuple(dict.fromkeys((*pair, *doubles.singles)))
    worst = {size: worst_outage(pricer, size, time_limit, known) for size in sizes}
    return _frames(
        [(*_names(study, x.components), x.extra_cost, x.interaction, x.unserved) for x in pairs],
        [
            (size, _names(study, x.components), x.extra_cost, x.upper_bound, x.proven, x.method)
            for size, x in worst.items()
        ],
        [(_names(study, x.components), len(x.components), x.demand_cut_off) for x in cuts.cuts],
    ) | {"pairs_exhaustive": doubles.exhaustive, "cuts_exhaustive": cuts.exhaustive}


def enumerated_tables(study: RepairStudy, table: CostTable, sizes: range) -> dict[str, Any]:
    extra, count = table.cost - table.cost[0], len(study.component_ids)
    pairs = [
        (
            *_names(study, (i, j)),
            both := extra[1 << i | 1 << j],
            both - extra[1 << i] - extra[1 << j],
            0.0,
        )
        for i, j in itertools.combinations(range(count), 2)
    ]
    worst, lost = [], np.bitwise_count(np.arange(len(extra)))
    for size in sizes:
        at = int(np.where(lost <= size, extra, -np.inf).argmax())
        names = _names(study, (k for k in range(count) if at >> k & 1))
        worst.append((size, names, extra[at], extra[at], True, "enumeration"))
    return _frames(sorted(pairs, key=lambda pair: -pair[2]), worst, []) | {
        "nodes": pd.DataFrame(columns=["id", "demand", "unserved", "served_share"]),
        "pairs_exhaustive": True,
        "cuts_exhaustive": True,
    }


def node_table(pricer: OutagePricer, weights: Importance, notes: list[str]) -> pd.DataFrame:
    """Mean unserved demand by node, from the outages that account for most of it."""
    network, intact = pricer.network, pricer.shortfalls(())
    parts = weights.shares * np.abs(pricer.prices(weights.sets)[:, 2] - pricer.price(()).unserved)
    most = int(np.clip(pricer.affordable_outages / PRICES_PER_FLOW, LEAST_FLOWS, MOST_FLOWS))
    most = len(parts) if pricer.keeps_nodes else most
    chosen = [k for k in np.argsort(-parts, kind="stable")[:most] if parts[k] > 0]
    demand = network.nodes["demand"] * (network.load_curve.mean if network.load_curve else 1.0)
    unserved = intact + sum(
        weights.shares[k] * (pricer.shortfalls(weights.sets[k]) - intact) for k in chosen
    )
    if np.count_nonzero(parts) > most:
        notes.append(
            f"Unserved demand by node covers {parts[chosen].sum() / parts.sum():.0%} of the total."
        )
    notes.append(
        "Where nodes with equal penalties compete, one of the equally cheap splits is shown."
    )
    nodes = pd.DataFrame({"id": demand.index, "demand": demand.to_numpy(), "unserved": unserved})
    nodes["served_share"] = 1 - nodes["unserved"] / nodes["demand"]
    nodes["unserved_by_outages"] = unserved - intact
    return nodes[nodes["demand"] > 0].sort_values(
        ["unserved_by_outages", "unserved"], ascending=False, kind="stable", ignore_index=True
    )
