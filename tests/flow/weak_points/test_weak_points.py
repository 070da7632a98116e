import re
from itertools import combinations, pairwise

import numpy as np
import pytest

from netres.common.errors import InputError
from netres.flow import OutagePricer, bottleneck
from netres.flow.weak_points import (
    double_outages,
    interdiction,
    most_critical,
    single_outages,
    small_cuts,
    worst_outage,
)
from tests.flow.networks import build, fuel, pricer_of, random_network
from tests.flow.peers import demand_reached, ids_of


def twin_mains(leaves=30, **fields):
    """Two mains, links 0 and 1, each able to carry everything to a hub with many small leaves."""
    line = {"susceptance": 1.0}
    links = [("s", "hub", line)] * 2 + [("hub", leaf, line) for leaf in range(leaves)]
    return build({leaf: 1 + leaf / 100 for leaf in range(leaves)}, [("s", 99, 0)], links, **fields)


def worst_by_enumeration(pricer, count):
    table = pricer.table().cost
    return table[np.bitwise_count(np.arange(len(table))) <= count].max() - table[0]


def test_single_and_double_outages_of_the_fuel_network():
    pricer = pricer_of(fuel())
    singles = [(loss.components[0], loss.extra_cost) for loss in single_outages(pricer)]
    assert singles == [(1, 3), (0, 2), (4, 1), (2, 0), (3, 0), (5, 0)]
    doubles = double_outages(pricer, 2)
    assert doubles.worst == doubles.redundant == (((0, 1), 42, 5, 37), ((1, 2), 33, 4, 30))
    assert (doubles.exhaustive, doubles.pairs_priced) == (True, 15)


@pytest.mark.parametrize("flow", ["transport", "dc"])
def test_screening_finds_a_redundant_pair(flow):
    found = double_outages(pricer_of(twin_mains(flow=flow)), limit=8)
    assert (found.exhaustive, found.pairs_priced) == (False, 8)
    assert found.worst[0].components == (0, 1)
    assert [pair.components for pair in found.redundant] == [(0, 1)]


def test_screening_finds_a_pair_that_is_no_cut():
    links = [("s", "a"), ("s", "a"), ("s", "a", {"capacity": 1, "cost": 1})]
    links += [("s", leaf) for leaf in range(30)]
    network = build({"a": 9} | dict.fromkeys(range(30), 1), [("s", 99, 0)], links)
    assert double_outages(pricer_of(network), limit=4).worst[0][:2] == ((0, 1), 81)


def test_most_critical_takes_a_redundant_pair_together():
    pricer = pricer_of(twin_mains())
    assert most_critical(pricer, 1) == [31]
    assert most_critical(pricer, 2) == [0, 1]
    assert most_critical(pricer, 4) == [0, 1, 31, 30]
    assert sorted(most_critical(pricer, 99)) == list(range(32))


def test_most_critical_falls_back_on_flow():
    network = build({"a": 1}, [("s", 1, 0)], [("x", "y"), ("s", "a")], penalty=0.0)
    assert most_critical(pricer_of(network), 1) == [1]


@pytest.mark.parametrize("seed", range(12))
def test_small_cuts_match_brute_force(seed):
    network = random_network(seed, nodes=5 + seed % 3, links=10)
    pricer = pricer_of(network, supplies=seed % 2)
    intact, expected = demand_reached(network), {}
    for size in (1, 2, 3):
        for down in combinations(range(pricer.arcs.components), size):
            minimal = not any(set(cut) < set(down) for cut in expected)
            if minimal and (lost := intact - demand_reached(network, *ids_of(pricer, down))):
                expected[down] = lost
    found = small_cuts(pricer, count=1000)
    assert found.exhaustive
    assert sorted(found.cuts) == sorted(expected.items())
    for size in (1, 2, 3):
        largest = sorted(lost for cut, lost in expected.items() if len(cut) == size)[::-1]
        cuts = small_cuts(pricer, count=2).cuts
        assert [lost for cut, lost in cuts if len(cut) == size] == largest[:2]


def test_small_cuts_say_when_the_limit_stopped_them():
    ring = build(dict.fromkeys(range(1, 20), 1), [(0, 99, 0)], list(pairwise([*range(20), 0])))
    assert not small_cuts(pricer_of(ring), count=1000, limit=3).exhaustive
    assert len(small_cuts(pricer_of(ring), count=1000).cuts) == 190


@pytest.mark.parametrize(
    "scales", [{"penalty": 3}, {"penalty": 1e6}, {"money": 1e-6}, {"money": 1e9, "size": 1e-4}]
)
@pytest.mark.parametrize("seed", range(6))
def test_interdiction_matches_enumeration(seed, scales, monkeypatch):
    monkeypatch.setattr(interdiction, "CANDIDATES", 0)  # No help from the local search.
    pricer = pricer_of(random_network(seed, 6, 9, **scales), supplies=True, scale=24)
    for count in (2, 3):
        found, expected = worst_outage(pricer, count), worst_by_enumeration(pricer, count)
        assert (found.method, found.proven) == ("milp" if expected else "total loss", True)
        assert len(found.components) <= count
        assert found.extra_cost == pytest.approx(expected, rel=1e-6)
        assert found.upper_bound == pytest.approx(expected, rel=1e-5)


def test_a_total_loss_needs_no_further_proof():
    found = worst_outage(pricer_of(fuel()), 3)
    assert (found.components, found.extra_cost, found.upper_bound) == ((0, 1), 42, 42)
    assert (found.method, found.proven) == ("total loss", True)


def test_interdiction_with_links_that_earn(monkeypatch):
    monkeypatch.setattr(interdiction, "CANDIDATES", 0)
    earns = {"cost": -50, "directed": True, "capacity": 1}
    links = [("x", "y", earns), ("y", "x"), ("s", "a"), ("s", "a"), ("s", "b")]
    pricer = pricer_of(build({"a": 3, "b": 1}, [("s", 9, 0)], links, fixed_cost=100.0))
    found = worst_outage(pricer, 2)
    assert (found.extra_cost, found.method, found.proven) == (60, "milp", True)


def test_worst_outage_under_dc_is_enumerated_or_labelled(monkeypatch):
    pricer = pricer_of(random_network(2, links=9, flow="dc", penalty=5))
    found = worst_outage(pricer, 3)
    assert (found.method, found.proven) == ("enumeration", True)
    assert found.extra_cost == pytest.approx(worst_by_enumeration(pricer, 3))
    monkeypatch.setattr(OutagePricer, "affordable_outages", 0)
    found = worst_outage(pricer_of(twin_mains(flow="dc")), 3)
    assert (found.components, found.method) == ((0, 1), "heuristic")
    assert (found.proven, found.upper_bound) == (False, None)


def test_a_search_is_never_milder_than_a_known_set(monkeypatch):
    monkeypatch.setattr(OutagePricer, "affordable_outages", 0)
    monkeypatch.setattr(interdiction, "MOST_MILP_ARCS", 0)
    line = {"susceptance": 1.0}
    links = [("s", "hub", line)] * 2 + [("s", "a", line), ("s", "b", line)]
    pricer = pricer_of(build({"hub": 5, "a": 1, "b": 1}, [("s", 9, 0)], links, flow="dc"))
    assert worst_outage(pricer, 2).components == (2, 3)
    assert worst_outage(pricer, 2, known=(0, 1)).components == (0, 1)
    assert worst_outage(pricer, 2, known=(0, 1, 2)).components == (0, 1)


def test_worst_outage_out_of_time_keeps_a_true_bound(monkeypatch):
    monkeypatch.setattr(OutagePricer, "affordable_outages", 0)
    pricer = pricer_of(fuel())
    found = worst_outage(pricer, 2, time_limit=1e-9)
    assert not found.proven
    assert found.extra_cost <= 42 <= found.upper_bound


def test_a_network_with_no_components_has_no_weak_points():
    pricer = pricer_of(build({"a": 1}, [("a", 1, 0)], []))
    assert single_outages(pricer) == double_outages(pricer).worst == small_cuts(pricer).cuts == ()
    assert most_critical(pricer, 3) == []
    assert worst_outage(pricer, 2).components == ()


def test_impossible_requests_are_refused():
    with pytest.raises(InputError, match="at least one component"):
        worst_outage(pricer_of(fuel()), 0)
    with pytest.raises(InputError, match="from 1 to 3"):
        small_cuts(pricer_of(fuel()), size=4)


LINE = {"susceptance": 1.0}


@pytest.mark.parametrize(
    ("supply", "links", "message"),
    [
        (9, [("s", "m"), ("m", "a", {"capacity": 2})], "of link '2' limits what reaches node 'a'"),
        (9, [("m", "s", {"capacity": 2}), ("m", "a")], "1 of 3 units .* capacity of link '1' lim"),
        (2, [("s", "a")], "capacity of supply 's' limits"),
        (9, [("a", "s", {"directed": True})], "no supply can reach node 'a'"),
        (9, [("s", "a", {"cost": 11})], "the penalty at node 'a' is below the cost"),
        (9, [("s", "a", {"cost": 11, "capacity": 1})], "link '1' limits .*; the penalty"),
        (9, [("s", "a", {"capacity": 0.25})] * 7, "links '1', '2', '3', '4', '5' and 2 more"),
        (9, [("s", "a", LINE), ("s", "a", {"capacity": 1, **LINE})], "DC .* link '2' at capacity"),
        (9, [("s", "a", {"directed": True, "min_flow": 4})], "minimum flow of link '1' cannot"),
    ],
)
def test_bottleneck_names_the_cause(supply, links, message):
    network = build({"a": 3}, [("s", supply, 0)], links, flow="dc")
    assert re.search(message, bottleneck(pricer_of(network)))


def test_a_sound_network_has_no_bottleneck():
    assert bottleneck(pricer_of(fuel())) is None
