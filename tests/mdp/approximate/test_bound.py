"""The lower bound against exact optima and closed forms."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.stats import poisson

from netres.common.outages import CostTable
from netres.mdp.approximate import bound as bounds
from netres.mdp.approximate import lower_bound, replacements
from netres.mdp.approximate.losses import dearest_pair
from netres.mdp.approximate.unavoidable import largest_pair, mean_loss
from netres.mdp.exact import evaluate_policy, solve_exact
from netres.mdp.rules import Rule
from netres.mdp.simulation.configuration import Priced, as_sets
from netres.mdp.system import System
from netres.models.repair_replace import Asset, Job, build_component
from tests.flow.transport.test_relaxation import random_pricer
from tests.studies import study_of
from tests.systems import component, fuel_table, random_system, random_table


@pytest.fixture
def no_clusters(monkeypatch):
    """Leaves the relaxation that large networks rely on."""
    monkeypatch.setattr(bounds, "MOST_FOR_CORE", 0)


def cut_table(rng, count):
    """Losses from a few small cuts, so that spares are worth having."""
    masks = [sum(1 << i for i in rng.choice(count, rng.integers(1, 4), False)) for _ in range(3)]
    hit = [np.arange(1 << count) & mask == mask for mask in masks]
    return CostTable.from_costs(10 ** rng.uniform(0, 4, 3) @ hit)


def assert_below_optimum(system, outages, **options):
    optimum = solve_exact(system, outages.table()).upper_bound
    value = lower_bound(system, outages, **options).value
    assert value <= optimum + 1e-9 * abs(optimum)
    return value, optimum


@pytest.mark.parametrize("seed", range(60))
def test_the_relaxation_is_never_above_the_optimum(seed, no_clusters):
    rng = np.random.default_rng(seed)
    system = random_system(rng, 3, rng.choice([1, 0.03, 1e-3]), extreme=seed % 5 == 0)
    table = cut_table(rng, 3) if seed % 2 else random_table(rng, 3, monotone=seed % 4 == 0)
    assert_below_optimum(system, table)


@pytest.mark.parametrize("seed", range(10))
def test_a_cluster_is_never_above_the_optimum(seed, monkeypatch):
    monkeypatch.setattr(bounds, "CORE_STATES", 70)
    rng = np.random.default_rng(seed)
    assert_below_optimum(random_system(rng, 3), random_table(rng, 3, monotone=seed % 2 == 0))


@pytest.mark.parametrize("flow", ["transport", "dc"])
def test_under_upkeep_the_bound_is_close_on_a_network(flow, no_clusters):
    pricer = random_pricer(3, flow)
    link = component(0, 1e-3, 1e-3, repair_cost=300, replace_cost=900, information="no_proactive")
    system, table = System((link,) * 8, (1,), upkeep=5), pricer.table()
    cost = evaluate_policy(system, table, Rule(system, "repair_on_failure")).cost
    value = lower_bound(system, pricer, structure=pricer.relaxation).value
    assert 0 <= cost - value < 0.1 * (cost - table.cost[0])


def test_the_bound_is_tight_for_rare_failures_in_series(no_clusters):
    link = component(0, 1e-4, 1e-4, 50, 500, periods=(3, 9))
    value, optimum = assert_below_optimum(
        System((link,) * 2), CostTable.from_costs([0, 1e3, 1e3, 1e3])
    )
    assert value > 0.9 * optimum


def test_the_bound_is_tight_where_replacing_pays_and_losses_add(no_clusters):
    links = [("a", "s", "t", 1, 0), ("b", "s", "u", 1, 0)]
    pricer = study_of({"s": -2, "t": 1, "u": 1}, links, 1e4).outages
    system = System((component(1e-4, 1e-5, 1e-3, 50, 99, periods=(2, 9)),) * 2, (2,))
    value, optimum = assert_below_optimum(system, pricer, structure=pricer.relaxation)
    assert value > 0.9 * optimum


def test_a_small_system_gets_its_optimum():
    found = lower_bound(System((component(),) * 6), fuel_table())
    assert found.value == pytest.approx(15.738, abs=1e-3)


@dataclass
class Erratic:
    monotone: bool = False


def test_no_bound_is_claimed_without_a_proof():
    found = lower_bound(System((component(),) * 20), Erratic())
    assert found.value is None
    assert "No bound" in found.method


def chain_and_fork(rng):
    """A trunk of two links in series that feeds two branches, so that all losses overlap."""
    links = [("a", "s", "m", 9, 0), ("b", "m", "n", 9, 0), ("c", "n", "t", 9, 0)]
    demand = {"s": -9, "m": int(rng.integers(2)), "n": int(rng.integers(2)), "t": 2, "u": 1}
    return study_of(demand, [*links, ("d", "n", "u", 9, 0)], 1e4).outages


@pytest.mark.parametrize("seed", range(12))
def test_timing_a_replacement_never_beats_the_bound(seed, no_clusters):
    """Replacing pays here, most of all behind another outage or beside another replacement."""
    rng, pricer = np.random.default_rng(seed), chain_and_fork(np.random.default_rng(seed))
    parts = [
        component(p_age, p_new, 10 * p_new, 5, 9, periods=(rng.integers(1, 3), rng.integers(1, 3)))
        for p_age, p_new in 10 ** rng.uniform([-5, -5], [-3, -3.5], (4, 2))
    ]
    system = System(tuple(parts), (2 + 2 * (seed % 2),))
    value, optimum = assert_below_optimum(system, pricer, structure=pricer.relaxation)
    assert value > 0.3 * optimum


def test_hidden_downtime_has_its_compound_poisson_law():
    rates = np.zeros((1, replacements.STEPS + 1))
    rates[0, [0, 3, 7]] = 5.0, 0.4, 0.2
    counts = np.arange(60)
    chance = np.outer(poisson.pmf(counts, 0.4), poisson.pmf(counts, 0.2))
    beyond = [chance[3 * counts[:, None] + 7 * counts > x].sum() for x in range(40)]
    assert replacements._exceedance(rates)[0, :40] == pytest.approx(beyond, abs=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_a_dc_loss_is_at_least_its_singles_less_pairs_and_triples(seed):
    pricer = random_pricer(seed, "dc")
    loss = pricer.table().cost - pricer.table().cost[0]
    count = pricer.arcs.components
    true = Priced(pricer, np.zeros(count, bool))
    found, floor = dearest_pair(true, np.ones(count), 5), largest_pair(true, 5)
    down = np.arange(len(loss))[:, None] >> np.arange(count) & 1
    claims = [row @ found.alone - found.allowance(1.0 * row, False) for row in down]
    assert (claims <= loss + 1e-7).all()
    assert (floor(as_sets(down.astype(bool))) <= loss + 1e-7).all()


@pytest.mark.parametrize("most_sets", [10, 60, 5000])
def test_the_pruned_event_tree_never_overstates_the_mean_loss(most_sets):
    rng = np.random.default_rng(0)
    sizes, chances = rng.uniform(1, 9, 8), rng.uniform(0.02, 0.2, 8)

    def shortage(sets):
        return np.maximum(np.append(sizes, 0)[sets].sum(axis=1) - 10, 0)

    down = (np.arange(256)[:, None] >> np.arange(8) & 1).astype(bool)
    exact = np.where(down, chances, 1 - chances).prod(axis=1) @ shortage(as_sets(down))
    found = mean_loss(shortage, chances, sizes, most_sets)
    assert found == pytest.approx(exact) if most_sets > 256 else 0 <= found < exact


@pytest.mark.parametrize("discount", [None, 0.9995])
def test_the_bound_sees_losses_that_need_two_units_out(discount, no_clusters):
    asset = Asset(((0.98, 0.02),), Job(1, (0,), 5, True), Job(1e3, (0,), 9, True))
    unit = build_component(asset, response=0)
    table = CostTable.from_costs(1e3 * np.maximum(np.bitwise_count(np.arange(16)) - 1.0, 0))
    value, optimum = assert_below_optimum(System((unit,) * 4, discount=discount), table)
    assert value > 0.95 * optimum
