"""What the approximate policy does, alone and inside a network too large to solve exactly."""

import pickle

import numpy as np
import pandas as pd
import pytest

from netres.common.outages import CostTable
from netres.flow import OutagePricer
from netres.mdp.approximate import ApproximatePolicy, plan
from netres.mdp.exact import evaluate_policy, solve_exact
from netres.mdp.system import System
from netres.network import network_from_tables
from tests.studies import study_of
from tests.systems import component, fuel_table, random_system, random_table

NEW, OLD, FAILED = 0, 1, 2
FILLERS = 30
LINKS = {
    **{f"chain {k}": (f"c{k - 1}" if k else "source", f"c{k}") for k in range(4)},
    "twin a": ("source", "town"),
    "twin b": ("source", "town"),
    "useless": ("source", "nowhere"),
    "spur": ("source", "farm"),
    **{f"triple {k}": ("source", "city") for k in range(3)},
    **{f"filler {k}": ("source", f"f{k}") for k in range(FILLERS)},
}
DEMANDS = {"c3": 50, "town": 2e4, "farm": 10, "city": 1e5, **{f"f{k}": 1 for k in range(FILLERS)}}


def planned(workers, link):
    names = list(dict.fromkeys(node for ends in LINKS.values() for node in ends))
    nodes = pd.DataFrame({"id": names, "demand": [DEMANDS.get(name, 0) for name in names]})
    nodes["supply"] = (nodes["id"] == "source") * 1e6
    links = pd.DataFrame([(k, *ends) for k, ends in LINKS.items()], columns=["id", "from", "to"])
    pricer = OutagePricer(network_from_tables(nodes, links, shortfall_penalty=10), list(LINKS))
    system = System((link,) * len(LINKS), (workers,))
    return plan(system, pricer, structure=pricer.relaxation)


@pytest.fixture(scope="module")
def one_worker():
    return planned(1, component(1e-4, 1e-5, 1e-3, repair_cost=5, information="no_proactive"))


@pytest.fixture(scope="module")
def large_crew():
    return planned(None, component(1e-4, 1e-5, 1e-2, repair_cost=5, replace_cost=8))


def state_with(states):
    return np.array([states.get(name, NEW) for name in LINKS])


def orders(policy, states):
    chosen = policy.choose(state_with(states)[None])[0]
    return {name for name, option in zip(LINKS, chosen, strict=True) if option}


@pytest.mark.parametrize("length", [2, 4])
def test_links_in_series_are_restored_though_none_helps_alone(large_crew, one_worker, length):
    failed = {f"chain {k}": FAILED for k in range(length)}
    assert orders(large_crew, failed) == set(failed)
    (first,) = orders(one_worker, failed | {"filler 0": FAILED})
    assert first in failed


def test_a_redundant_link_is_hurried_when_its_twin_is_at_risk(one_worker):
    failed = {"twin a": FAILED, "spur": FAILED}
    assert orders(one_worker, failed | {"twin b": NEW}) == {"spur"}
    assert orders(one_worker, failed | {"twin b": OLD}) == {"twin a"}


def test_twins_are_not_taken_out_together(large_crew):
    assert orders(large_crew, {"twin a": OLD}) == {"twin a"}
    assert len(orders(large_crew, {"twin a": OLD, "twin b": OLD})) == 1
    assert orders(large_crew, {"twin a": OLD, "twin b": FAILED}) == {"twin b"}


def test_a_useless_link_is_left_failed(large_crew, one_worker):
    assert orders(large_crew, {"useless": FAILED}) == set()
    assert orders(one_worker, {"useless": FAILED}) == set()


def test_pair_terms_cannot_put_off_a_repair_for_good(large_crew):
    arrays = large_crew.to_arrays()
    first = len(arrays["own"]) // len(LINKS) * list(LINKS).index("twin b")
    arrays["outlook"] = arrays["outlook"].copy()
    arrays["outlook"][first + NEW] = -100.0
    misled = ApproximatePolicy.from_arrays(large_crew.system, large_crew.outages, arrays)
    assert orders(misled, {"twin a": FAILED}) == {"twin a"}


def test_a_disaster_is_more_failures_than_the_values_or_the_crew_can_cope_with(
    one_worker, large_crew
):
    few, many = (state_with({f"filler {k}": FAILED for k in range(n)}) for n in (3, 4))
    assert one_worker.in_disaster(many)
    assert not one_worker.in_disaster(few) and not large_crew.in_disaster(many)


def test_the_runner_up_differs_and_costs_more(one_worker):
    state = state_with({"spur": FAILED, "filler 0": FAILED})
    (chosen, none), (second, extra) = one_worker.alternatives(state)
    assert np.array_equal(chosen, one_worker.choose(state[None])[0])
    assert (none, np.flatnonzero(second).tolist()) == (0, [list(LINKS).index("filler 0")])
    assert extra == pytest.approx(100 - 10, rel=0.1)
    assert len(one_worker.alternatives(state_with({}))) == 1


def test_a_stored_policy_chooses_the_same(large_crew):
    states = np.random.default_rng(0).choice(3, (60, len(LINKS)), p=[0.6, 0.3, 0.1])
    arrays = large_crew.to_arrays()
    loaded = ApproximatePolicy.from_arrays(large_crew.system, large_crew.outages, arrays)
    expected = large_crew.choose(states)
    assert np.array_equal(loaded.choose(states), expected)
    assert np.array_equal(
        pickle.loads(pickle.dumps(large_crew)).choose(states[::-1]), expected[::-1]
    )


def test_arrays_that_do_not_fit_are_refused(large_crew):
    good = large_crew.to_arrays()
    spoilt = [{key: x for key, x in good.items() if key != name} for name in good]
    spoilt += [good | {name: x.astype(str)} for name, x in good.items()]
    spoilt += [good | {name: x[:-1]} for name, x in good.items() if x.ndim and len(x)]
    spoilt += [good | {name: good[name] + 99} for name in ("pairs", "usual_options")]
    spoilt += [
        good | {"own": good["own"] * np.nan},
        good | {"usual_options": good["usual_options"] | 1},
    ]
    for arrays in spoilt:
        with pytest.raises(ValueError, match="the policy"):
            ApproximatePolicy.from_arrays(large_crew.system, large_crew.outages, arrays)
    with pytest.raises(ValueError, match="no such state"):
        large_crew.choose(state_with({"spur": 50})[None])


def test_the_fuel_network_is_near_its_published_optimum():
    system, table = System((component(),) * 6), fuel_table()
    cost = evaluate_policy(system, table, plan(system, table)).cost
    assert cost - 15.738 < 0.025 * (15.738 - table.cost[0])


@pytest.mark.parametrize("seed", range(12))
def test_any_system_gets_a_feasible_policy_near_the_optimum(seed):
    rng = np.random.default_rng(seed)
    system = random_system(rng, 3, rng.choice([1, 1e-2]), extreme=seed % 4 == 0)
    table = random_table(rng, 3, monotone=seed % 3 > 0)
    least = solve_exact(system, table).cost
    base = table.cost.min() / (1 - (system.discount or 0))
    cost = evaluate_policy(system, table, plan(system, table)).cost
    assert cost - least <= 0.05 * (least - base) + 1e-9


def test_nothing_to_decide():
    for system in (System((component(),) * 2, (0,)), System((component(0, 0, 0, 0, 0),))):
        table = CostTable.from_costs(np.arange(2 ** len(system.components)))
        cost = evaluate_policy(system, table, plan(system, table)).cost
        assert cost == pytest.approx(solve_exact(system, table).cost)


@pytest.mark.parametrize("seed", range(6))
def test_under_upkeep_a_lone_failure_is_mended_at_once_though_its_link_is_worth_nothing(seed):
    rng, count = np.random.default_rng(seed), (14, 32)[seed % 2]
    repair, replace = 10 ** rng.uniform(0, [0.3, 1])
    figures = {"p_age": 1e-4, "p_fail_new": 1e-5, "p_fail_old": 10 ** rng.uniform(-4, -2)}
    figures |= {"repair_cost": repair, "replace_cost": replace, "durations": "geometric"}
    study = study_of(
        {"s": -1, "t": 1, "spare": 0},
        [(f"p{k}", "s", "spare" if k else "t", 1, 0) for k in range(count)],
        components={"defaults": figures | {"repair_periods": 2, "replace_periods": 4}},
        period="4 hours",
        upkeep="1 week",
        crew={"workers": 2, "response_hours": [0, 0, 2, 2, 9, 0][seed]},
    )
    policy = plan(
        study.system(), study.outages, structure=study.infrastructure.structure, trials=False
    )
    assert policy.choose(FAILED * np.eye(count, dtype=int)).diagonal().all()
