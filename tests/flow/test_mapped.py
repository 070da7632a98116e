"""Nodes and needs, against a model that is written out the slow way."""

import itertools
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from netres import network_from_tables
from netres.flow import OutagePricer
from netres.flow.dependence import Need, Needs
from netres.flow.mapped import MappedPricer, mapped_model, unserved_by_network
from netres.flow.weak_points import small_cuts, worst_outage
from netres.mdp.simulation.configuration import as_sets
from netres.network.joined import join_networks

NODES = 5


def random_network(rng, flow="transport"):
    names = list("abcde")
    ends = [(names[k], names[rng.integers(k)]) for k in range(1, NODES)]
    ends += [tuple(rng.choice(names, 2, replace=False)) for _ in range(2)]
    nodes = pd.DataFrame(
        {
            "id": names,
            "supply": [20, 0, 0, 0, rng.integers(2) * 6],
            "demand": [0, *rng.integers(0, 5, 3), 2],
            "penalty": rng.integers(20, 60, NODES),
        }
    )
    links = pd.DataFrame(ends, columns=["from", "to"]).assign(
        capacity=rng.integers(2, 12, 6), cost=rng.integers(0, 4, 6) * (flow != "dc")
    )
    return network_from_tables(nodes, links.assign(reactance=rng.uniform(0.1, 1, 6)), flow=flow)


def random_pricer(seed, flow="transport", scales=(1.0, 1.0)):
    rng = np.random.default_rng(seed)
    network = join_networks({"power": random_network(rng, flow), "water": random_network(rng)})

    def options(name):
        return tuple(f"{name}/{x}" for x in rng.choice(list("abcde"), rng.integers(1, 3), False))

    rows = (
        Need("node", "water/a", options("power")),
        Need("node", "power/e", options("water")),
        Need("link", "water/2", options("power")),
    )
    links, nodes = (rng.choice(x.index, 4, False).tolist() for x in (network.links, network.nodes))
    return MappedPricer(network, links, ["power/a"], nodes, Needs(rows, bool(seed % 3)), scales)


def working(pricer, down):
    """The working links, supplies and nodes, and the nodes that a supply reaches."""
    network = pricer.network
    every = [("link", x) for x in pricer.links] + [("supply", x) for x in pricer.supplies]
    every += [("node", x) for x in pricer.nodes]
    dead = {every[k] for k in down}
    while True:
        nodes = {x for x in network.nodes.index if ("node", x) not in dead}
        links = network.links[[("link", x) not in dead for x in network.links.index]]
        links = links[links["from"].isin(nodes) & links["to"].isin(nodes)]
        supplies = network.supplies[[("supply", x) not in dead for x in network.supplies["id"]]]
        supplies = supplies[supplies["node"].isin(nodes)]
        graph = nx.Graph(zip(links["from"], links["to"], strict=True))
        graph.add_node("source")
        graph.add_edges_from(("source", x) for x in supplies["node"])
        reached = nx.node_connected_component(graph, "source")
        delivering = reached if pricer.needs.connected else nodes
        struck = {(x.sort, x.name) for x in pricer.needs.rows if delivering.isdisjoint(x.options)}
        if struck <= dead:
            return links, supplies, reached
        dead |= struck


def slow_cost(pricer, down, scales=(1.0, 1.0)):
    (links, supplies, _), nodes = working(pricer, down), pricer.network.nodes
    arcs = [(a, b, u, c) for a, b, u, c in links[["from", "to", "capacity", "cost"]].to_numpy()]
    arcs += [(b, a, u, c) for a, b, u, c in arcs]
    arcs += [(None, *row) for row in supplies[["node", "capacity", "cost"]].to_numpy()]
    arcs += [(None, name, row.demand, row.penalty) for name, row in nodes.iterrows()]
    balance = [[(b == name) - (a == name) for a, b, _, _ in arcs] for name in nodes.index]
    costs = [c * scales[b.startswith("water")] for _, b, _, c in arcs]
    return linprog(costs, A_eq=balance, b_eq=nodes["demand"], bounds=[(0, x[2]) for x in arcs]).fun


def some_sets(seed, count=8):
    chosen = np.random.default_rng(seed).random((count, 9)) < 0.25
    return [[], *(np.flatnonzero(row).tolist() for row in chosen)]


@pytest.mark.parametrize("seed", range(4))
def test_prices_and_the_quick_model_agree_with_a_linear_program(seed):
    scales = (24.0, 1.0 if seed % 2 else 24.0)
    pricer, sets = random_pricer(seed, scales=scales), some_sets(seed)
    expected = [slow_cost(pricer, down, scales) for down in sets]
    assert pricer.prices(sets)[:, 0] == pytest.approx(expected)
    assert unserved_by_network(pricer, sets).sum(axis=1) == pytest.approx(pricer.prices(sets)[:, 2])
    quick = pricer.relaxation.toggled(np.array(sets[1], int))
    down = np.array([np.isin(np.arange(9), each) for each in sets])
    assert quick.exact
    assert quick.outage[0] + quick.changes(as_sets(down ^ quick.down))[:, 0] == pytest.approx(
        expected
    )


def test_the_table_is_monotone_and_survives_pickling():
    pricer = random_pricer(1)
    table, sets = pricer.table(), some_sets(1)
    assert pricer.monotone and table.monotone
    assert table.prices(sets) == pytest.approx(pricer.prices(sets))
    assert pickle.loads(pickle.dumps(pricer)).prices(sets) == pytest.approx(pricer.prices(sets))


def test_an_idle_link_matters_if_it_keeps_a_needed_node_connected():
    nodes = pd.DataFrame({"id": ["a", "b"], "supply": [5, 0], "demand": [0, 0], "penalty": 10})
    links = pd.DataFrame({"from": ["a"], "to": ["b"]})
    power = network_from_tables(nodes, links)
    water = network_from_tables(nodes.assign(demand=[0, 3]), links)
    network, rows = join_networks({"p": power, "w": water}), (Need("node", "w/a", ("p/b",)),)
    connected, up = (
        MappedPricer(network, ["p/1"], (), (), Needs(rows, x), (1.0, 1.0)) for x in (True, False)
    )
    assert (connected.price([0]).cost, up.price([0]).cost) == (30, 0)
    assert connected.price_with_flows(())[1].tolist() == [3 + 3]  # The supply and the pipe.


@pytest.mark.parametrize("seed", range(2))
def test_under_dc_no_damage_earns_a_credit_and_the_quick_model_stays_below(seed):
    pricer, sets = random_pricer(seed, "dc"), some_sets(seed)
    planned, true = pricer.prices(sets)[:, 0], pricer.true_prices(sets)[:, 0]
    for down, cost, least in zip(sets, planned, true, strict=True):
        links, supplies, _ = working(pricer, down)
        total = 0.0
        for name, part in pricer.network.parts.items():
            own = OutagePricer(part, part.links.index, part.supplies["id"])
            up = [f"{name}/{x}" in links.index for x in own.links]
            up += [f"{name}/{x}" in set(supplies["id"]) for x in own.supplies]
            total += own.true_prices([np.flatnonzero(~np.array(up)).tolist()])[0, 0]
        assert least == pytest.approx(total)
        assert cost >= max(least, *pricer.prices([[], *([k] for k in down)])[:, 0]) - 1e-9
        assert pricer.relaxation.toggled(np.array(down, int)).outage[0] <= least + 1e-9
    assert not (pricer.monotone or pricer.relaxation.exact or mapped_model(pricer).exact)


@pytest.mark.parametrize("seed", [1, 3])
def test_cuts_are_the_minimal_sets_that_cut_off_demand(seed):
    pricer = random_pricer(seed)
    demand, supplied, expected = pricer.network.nodes["demand"], working(pricer, [])[2], {}
    for down in itertools.chain(*(itertools.combinations(range(9), k) for k in (1, 2, 3))):
        if any(set(cut) <= set(down) for cut in expected):
            continue
        if lost := demand[list(supplied - working(pricer, down)[2])].sum():
            expected[down] = lost
    found = small_cuts(pricer, count=100)
    assert found.exhaustive and dict(found.cuts) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(4))
def test_no_loss_is_below_the_single_losses_less_their_overlaps(seed):
    pricer = random_pricer(seed)
    down = np.arange(512)[:, None] >> np.arange(9) & 1
    losses = pricer.table().cost - pricer.price(()).cost
    overlaps = pricer.relaxation.overlaps().toarray()
    assured = down @ losses[1 << np.arange(9)] - ((down @ overlaps) * down).sum(axis=1) / 2
    assert (losses >= assured - 1e-6).all()
    assert (assured > (down * losses[1 << np.arange(9)]).max(axis=1)).any()


@pytest.mark.parametrize("seed", range(4))
def test_the_search_for_the_worst_outage_claims_no_more_than_is_so(seed, monkeypatch):
    pricer = random_pricer(seed)
    worst = pricer.prices(itertools.combinations(range(9), 2))[:, 0].max() - pricer.price(()).cost
    monkeypatch.setattr(MappedPricer, "affordable_outages", 10)
    found = worst_outage(pricer, 2)
    assert found.extra_cost <= worst + 1e-9 <= found.upper_bound + 2e-9
    assert not found.proven or found.extra_cost == pytest.approx(worst)
