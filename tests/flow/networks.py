"""Small networks built straight from tables, so that no reader stands between test and model."""

import numpy as np
import pandas as pd

from netres.flow import OutagePricer
from netres.network.model import Network

LINK = {
    "capacity": np.inf,
    "cost": 0.0,
    "directed": False,
    "min_flow": 0.0,
    "in_service": True,
    "susceptance": np.nan,
    "phase_shift": 0.0,
    "length_km": np.nan,
    "kind": "link",
}


def build(demand, supplies, links, penalty=10.0, **fields):
    """`supplies` holds (node, capacity, cost) and `links` holds (from, to, {column: value})."""
    ends = [end for link in links for end in link[:2]]
    names = list(dict.fromkeys([*demand, *(supply[0] for supply in supplies), *ends]))
    nodes = pd.DataFrame(index=pd.Index([str(name) for name in names], dtype=str))
    nodes["demand"] = [float(demand.get(name, 0)) for name in names]
    nodes["penalty"] = [penalty.get(n, 0.0) for n in names] if type(penalty) is dict else penalty
    nodes["x"] = nodes["y"] = np.nan
    link_table = pd.DataFrame(
        [{"from": str(a), "to": str(b), **LINK, **dict(*more)} for a, b, *more in links],
        index=pd.Index([str(i + 1) for i in range(len(links))], dtype=str),
        columns=["from", "to", *LINK],
    )
    supply_table = pd.DataFrame(
        [(str(node), str(node), float(most), float(cost)) for node, most, cost in supplies],
        columns=["id", "node", "capacity", "cost"],
    )
    return Network(nodes, link_table, supply_table, **fields)


def pricer_of(network, supplies=False, **options):
    """Every link in service is a component, and every supply too if asked."""
    links = network.links.index[network.links["in_service"].to_numpy(bool)]
    ids = network.supplies["id"].unique() if supplies else ()
    return OutagePricer(network, list(links), list(ids), **options)


def fuel(**fields):
    ends = [(2, 1, 5), (2, 3, 5), (1, 4, 4), (3, 4, 3), (3, 5, 3), (4, 5, 3)]
    links = [(a, b, {"capacity": most, "cost": 1.0}) for a, b, most in ends]
    return build({1: 1, 3: 1, 4: 2, 5: 1}, [(2, 5, 0)], links, **fields)


def random_network(seed, nodes=7, links=11, flow="transport", money=1.0, size=1.0, penalty=1.0):
    """Whole numbers from small ranges, so that ties, loops, parallels and islands are common."""
    rng = np.random.default_rng(seed)
    demand = {node: size * rng.integers(0, 5) for node in range(nodes)}
    supplies = [
        (rng.integers(nodes), size * rng.choice([2, 6, 12, np.inf]), money * rng.integers(-1, 4))
        for _ in range(2 + nodes // 6)
    ]
    rows = []
    for _ in range(links):
        row = {
            "capacity": size * rng.choice([0, 1, 2, 3, 5, 8, np.inf, np.inf]),
            "cost": money * rng.integers(0, 3),
            "directed": rng.random() < 0.25,
            "susceptance": size * rng.choice([np.nan, 10, 20, 35, 300]),
        }
        rows.append((*rng.integers(nodes, size=2), row))
    penalties = {node: money * penalty * rng.integers(0, 9) for node in range(nodes)}
    return build(demand, supplies, rows, penalties, flow=flow)


def random_outages(seed, components, count, most=4):
    rng = np.random.default_rng(seed)
    return [rng.permutation(components)[: rng.integers(most + 1)].tolist() for _ in range(count)]
