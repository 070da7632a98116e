"""The fleet model, against the recomputed table, the paper's rules and the full Markov chain."""

from itertools import product

import numpy as np
import pytest
from scipy.linalg import null_space

from tests.models.support import run

COMMON = {
    "fail_good": 0.05,
    "endurance_good": 0.2,
    "repair": 0.5,
    "overhaul": 5,
    "service_good": 10,
}
RATES = {
    1: COMMON
    | {"degrade": 0.1, "fail_medium": 0.05, "endurance_medium": 0.2, "service_medium": 10},
    2: COMMON | {"degrade": 1, "fail_medium": 0.1, "endurance_medium": 0.5, "service_medium": 7},
}
PLACES = ["up_good", "up_medium", "breakdown_good", "breakdown_medium", "in_overhaul"]
PLACES += ["service_good", "service_medium"]
TABLE = {
    (1, "fluid"): (1.809, 1.447, 0.316, 0.252, 0.063, 0.063, 0.050),
    (1, "queueing"): (1.873, 1.498, 0.267, 0.213, 0.053, 0.053, 0.043),
    (2, "fluid"): (0.519, 1.732, 0.143, 0.952, 0.286, 0.029, 0.340),
    (2, "queueing"): (0.601, 2.002, 0.114, 0.760, 0.228, 0.023, 0.272),
}


def solved(rates, units=4, **more):
    return run("fleet", {"units": units, "rates": rates} | more)


def means(result):
    return [result.figures[place] for place in PLACES]


def random_rates(seed):
    return dict(zip(RATES[1], np.random.default_rng(seed).uniform(0.2, 3, 9), strict=True))


@pytest.mark.parametrize(("case", "approach"), TABLE)
def test_reference_table(case, approach):
    found = means(solved(RATES[case], approach=approach))
    assert found == pytest.approx(TABLE[case, approach], abs=5e-4)


@pytest.mark.parametrize("seed", range(3))
def test_queueing_matches_the_chain_of_all_seven_populations(seed):
    r, servers, service, breakdown = random_rates(seed), 1 + seed, 0.2, 0.9
    moves = [(0, 1, r["degrade"]), (0, 2, r["fail_good"]), (0, 5, r["endurance_good"])]
    moves += [(1, 3, r["fail_medium"]), (1, 6, r["endurance_medium"]), (2, 0, r["repair"])]
    moves += [(3, 4, r["repair"] * breakdown), (3, 1, r["repair"] * (1 - breakdown))]
    moves += [(6, 4, r["service_medium"] * service), (6, 1, r["service_medium"] * (1 - service))]
    moves += [(4, 0, r["overhaul"]), (5, 0, r["service_good"])]
    states = [state for state in product(range(4), repeat=7) if sum(state) == 3]
    rates = np.zeros((len(states),) * 2)
    for (row, state), (source, target, rate) in product(enumerate(states), moves):
        if state[source]:
            after = tuple(n - (at == source) + (at == target) for at, n in enumerate(state))
            share = 1 if source < 2 else min(1, servers / sum(state[2:]))
            rates[row, states.index(after)] += state[source] * rate * share
    law = null_space((rates - np.diag(rates.sum(axis=1))).T)[:, 0]
    chances = {"overhaul_chance": service, "overhaul_chance_after_breakdown": breakdown}
    assert means(solved(r, 3, servers=servers, **chances)) == pytest.approx(
        law @ states / law.sum()
    )


@pytest.mark.parametrize("congestion", [0, 1, 3])
def test_the_transient_settles_on_the_steady_state_of_the_rates_in_force(congestion):
    fluid = {"approach": "fluid", "congestion": congestion, "overhaul_chance_after_breakdown": 0.8}
    transient = {"horizon": 1000, "points": 5, "changes": [{"time": 500, "rates": RATES[2]}]}
    course = solved(RATES[1], transient=transient, **fluid).tables()["transient"].set_index("time")
    assert list(course.loc[0]) == pytest.approx([4, 0, 0, 0, 0, 0, 0])
    for time, case in ((500, 1), (1000, 2)):
        assert list(course.loc[time]) == pytest.approx(
            means(solved(RATES[case], **fluid)), rel=1e-6
        )


def test_a_fleet_that_never_visits_the_depot_decays_exponentially():
    never = dict.fromkeys(["fail_good", "fail_medium", "endurance_good", "endurance_medium"], 0)
    transient = {"horizon": 30, "start": {"up_good": 3, "up_medium": 1}}
    result = solved(RATES[1] | never, approach="fluid", transient=transient)
    course = result.tables()["transient"]
    assert list(course.up_good) == pytest.approx(list(3 * np.exp(-0.1 * course.time)))
    assert result.figures["up_medium"] == solved(RATES[1] | never).figures["up_medium"] == 4


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("units", [1, 5000])
def test_the_overhaul_decision_turns_at_the_stated_value(seed, units):
    r = random_rates(seed)
    r |= {"service_medium": 20, "fail_medium": r["fail_good"] / 2}
    a = r["endurance_medium"] / r["service_medium"] + r["fail_medium"] / r["repair"]
    b = r["endurance_good"] / r["service_good"] + r["degrade"] / r["overhaul"]
    b += r["fail_good"] / r["repair"]
    turn = (1 + a) / (1 + b) if units == 1 else a / b
    for factor, best in ((0.98, 1), (1.02, 0)):
        assert solved(r, units, medium_value=turn * factor).figures["best_overhaul_chance"] == best


def test_depot_sizing_agrees_with_separate_runs():
    runs = [solved(RATES[2], 20, servers=m, medium_value=0.5).figures for m in range(1, 11)]
    sizing = {"target_up": 13, "server_cost": 0.3}
    figures = solved(RATES[2], 20, medium_value=0.5, depot_sizing=sizing).figures
    assert figures["servers_needed"] == 1 + sum(one["up"] < 13 for one in runs) > 1
    net = [one["utility"] - 0.3 * m for m, one in enumerate(runs, 1)]
    assert figures["best_servers"] == 1 + np.argmax(net) < 10
    short = solved(RATES[2], 20, depot_sizing={"target_up": 19})
    assert short.to_dict()["servers_needed"] is None
    assert "short of the target" in short.summary[-1]
