"""Why a network leaves demand unmet with nothing down."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from netres.common.words import after_number
from netres.flow.arcs import Kind, limits_with_angles
from netres.flow.pricer import FlowSolution, OutagePricer
from netres.network.model import Network

MOST_NAMED = 5
NEGLIGIBLE = 1e-9


def bottleneck(pricer: OutagePricer) -> str | None:
    """A warning that names what holds the intact network back, or None if nothing does."""
    if pricer.network.flow == "hydraulic":  # Its pricer's own warnings say where pressure is short.
        return None
    when = "With nothing down"
    if curve := pricer.network.load_curve:
        nodes = pricer.network.nodes.assign(
            demand=pricer.network.nodes["demand"] * curve.levels[-1]
        )
        pricer = OutagePricer(replace(pricer.network, nodes=nodes, load_curve=None), ())
        when += " and demand at its peak"
    network, solution = pricer.network, pricer.solution()
    sentences = []
    if (unmet := solution.unserved.sum()) > NEGLIGIBLE * network.total_demand:
        sentences.append(
            f"{when}, {unmet:,.6g} of {network.total_demand:,.6g} {after_number(network.unit)} of "
            f"demand goes unmet: {'; '.join(_causes(network, solution))}."
        )
    least = network.links["min_flow"].to_numpy(float) * network.links["in_service"].to_numpy(bool)
    if (waived := (least > 0) & (solution.link_flow < least * (1 - NEGLIGIBLE))).any():
        names = _named("link", network.links.index[waived])
        sentences.append(f"{when}, the minimum flow of {names} cannot be met.")
    return " ".join(sentences) or None


def _causes(network: Network, solution: FlowSolution) -> list[str]:
    """What stays unmet when serving is free is physical. The rest is not worth its penalty."""
    free = OutagePricer(
        replace(
            network,
            nodes=network.nodes.assign(penalty=1.0),
            links=network.links.assign(cost=0.0),
            supplies=network.supplies.assign(cost=0.0, min_output=0.0),
        ),
        (),
    )
    utmost, tiny = free.solution(), NEGLIGIBLE * network.total_demand / len(network.nodes)
    arcs, nodes = free.arcs, network.nodes.index
    present = np.isin(arcs.kind, (Kind.FORWARD, Kind.BACKWARD, Kind.SUPPLY))
    usable = present & (arcs.upper * arcs.flow_unit > tiny)
    joined, supplied = (
        _reached(arcs.tail[own], arcs.head[own], np.append(np.zeros(len(nodes)), 1))
        for own in (present, usable)
    )
    short, causes = utmost.unserved > tiny, []
    if not (usable & (arcs.kind == Kind.SUPPLY)).any():
        return ["no supply has any capacity"]
    if (stranded := short & ~joined[:-1]).any():
        names = _named("node", _largest_first(nodes, utmost.unserved * stranded))
        causes.append(
            f"no supply can reach {names} "
            "(an island, or links that are out of service or point the other way)"
        )
    if (choked := short & joined[:-1] & ~supplied[:-1]).any():
        shut = (arcs.kind <= Kind.BACKWARD) & supplied[arcs.tail] & ~supplied[arcs.head]
        names = _named("link", network.links.index[np.unique(arcs.row[shut])])
        causes.append(
            f"the capacity of {names if shut.any() else 'the supplies'} is zero or near it, so "
            f"nothing reaches {_named('node', _largest_first(nodes, utmost.unserved * choked))}"
        )
    if (limited := short & supplied[:-1]).any():
        causes.append(_limits(free, utmost, limited))
    if solution.unserved.sum() - utmost.unserved.sum() > NEGLIGIBLE * network.total_demand:
        unprofitable = _largest_first(nodes, solution.unserved - utmost.unserved - tiny)
        causes.append(
            f"the penalty at {_named('node', unprofitable)} is below the cost of serving that "
            "demand, so raise the penalty (network.shortfall_penalty)"
        )
    return causes


def _limits(pricer: OutagePricer, solution: FlowSolution, short: np.ndarray) -> str:
    """The full links and supplies around the region from which flow could still reach `short`."""
    network = pricer.network
    links, supplies, nodes = network.links, network.supplies, network.nodes.index
    start, end = (nodes.get_indexer(links[side]) for side in ("from", "to"))
    live, two_way = links["in_service"].to_numpy(bool), ~links["directed"].to_numpy(bool)
    flow, rounding = solution.link_flow, NEGLIGIBLE * network.total_demand
    most = (
        np.where(flow < 0, *limits_with_angles(network)[::-1])
        if network.flow == "dc"
        else links["capacity"]
    )
    limit = np.asarray(most, float) - rounding
    onward = live & (flow < limit)
    back = live & np.where(two_way, -flow < limit, flow > links["min_flow"].to_numpy(float))
    region = _reached(
        np.append(end[onward], start[back]), np.append(start[onward], end[back]), short
    )
    at = nodes.get_indexer(supplies["node"])
    spare = solution.supply_flow < supplies["capacity"].to_numpy(float) - rounding
    if network.flow == "dc" and (region[at] & spare).any():
        # Only the voltage law can keep that supply from the demand.
        full = links.index[live & (np.abs(flow) >= limit)]
        by = f", with {_named('link', full)} at capacity" if len(full) else ""
        return f"DC power flow lets no more through{by}"
    feeding = live & np.where(region[end], ~region[start], region[start] & two_way)
    parts = [
        _named(noun, _largest_first(names, amounts))
        for noun, names, amounts in (
            ("link", links.index, np.abs(flow) * feeding),
            ("supply", supplies["id"], solution.supply_flow * region[at]),
        )
        if amounts.any()
    ]
    behind = _named("node", _largest_first(nodes, solution.unserved * short))
    return f"the capacity of {' and of '.join(parts) or 'the network'} limits what reaches {behind}"


def _reached(tail: np.ndarray, head: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Which nodes lie on a path from a node marked in `starts`."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    graph = csr_matrix((np.ones(len(tail)), (tail, head)), shape=(len(starts), len(starts)))
    return np.isfinite(dijkstra(graph, indices=np.flatnonzero(starts), min_only=True))


def _largest_first(names: Iterable[str], amounts: np.ndarray) -> list[str]:
    order = np.argsort(-amounts, kind="stable")
    return list(dict.fromkeys(np.array(list(names), object)[order[amounts[order] > 0]]))


def _named(noun: str, names: Iterable[str]) -> str:
    quoted = [repr(name) for name in names]
    if len(quoted) == 1:
        return f"{noun} {quoted[0]}"
    if len(quoted) > MOST_NAMED:
        quoted[MOST_NAMED:] = [f"{len(quoted) - MOST_NAMED:,} more"]
    plural = "supplies" if noun == "supply" else f"{noun}s"
    return f"{plural} {', '.join(quoted[:-1])} and {quoted[-1]}"
