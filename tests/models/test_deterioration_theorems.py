"""The results of Ohashi (1984) that hold, in their corrected form, on seeded random systems."""

import math
from itertools import product

import numpy as np
import pytest

from tests.models.support import run

pytestmark = pytest.mark.parametrize("seed", range(6))
LEVELS = 4


@pytest.fixture
def random(seed):
    return np.random.default_rng(seed)


def solved(variant, **parameters):
    result = run("deterioration", {"variant": variant} | parameters)
    assert result.converged
    return result


def rising(random, top, size=LEVELS):
    return np.sort(random.uniform(0, top, size)).tolist()


def monotone_wear(random):
    """Tail sums that grow down the rows, with no move to a better level."""
    tails = np.maximum.accumulate(np.sort(random.random((LEVELS, LEVELS)))[:, ::-1] ** 2, axis=0)
    tails[np.tril_indices(LEVELS)] = 1
    return (-np.diff(tails, append=0)).tolist()


def level_model(random, variant):
    """Two components, under the conditions of the variant's control-limit theorems."""
    components = {name: {"replacement_cost": random.uniform(5, 25)} for name in "ab"}
    cost = {"by_level": [[0, *rising(random, 60, LEVELS - 1)] for _ in components]}
    model = {"components": components, "operating_cost": cost, "setup_cost": random.uniform(40, 60)}
    for part in components.values():
        if variant == "age_replacement":
            part["hazard"] = rising(random, 1, LEVELS - 1)
        else:
            part["transitions"] = monotone_wear(random)
    if variant in ("timed_replacement", "jump_replacement"):
        cost["by_damage"] = [0, 300]
        staying = np.outer(1 - np.array(rising(random, 0.3)), 1 - np.array(rising(random, 0.3)))
        model |= {"stay_up": {"table": staying.tolist()}, "minimal_repair_cost": 40}
    return (
        model
        | {
            "instant_replacement": {"discount_factor": 0.9},
            "timed_replacement": {"discount_factor": 0.9, "job_periods": {1: 0.8, 2: 0.2}},
            "jump_replacement": {"discount_rate": 0.1, "jump_rate": 0.7, "job_rate": 3},
            "age_replacement": {"discount_rate": 0.1, "step": 0.2, "job_rate": 3},
        }[variant]
    )


VARIANTS = ["instant_replacement", "timed_replacement", "jump_replacement", "age_replacement"]


@pytest.mark.parametrize("variant", VARIANTS)
def test_values_rise_and_replacement_has_control_limits(random, variant):
    """VALUE, NEW, LIMIT, ALL, DAMAGE and ACT; and no (ABC) rule beats the optimum anywhere."""
    rule = {"opportunity": 1, "after_failure": 2, "preventive": 3}
    table = solved(variant, **level_model(random, variant), rule=rule).tables()["policy"]
    assert (table.rule_value >= table.value - 1e-9).all()
    values, actions = (
        np.reshape(list(table[key]), (-1, LEVELS, LEVELS)) for key in ("value", "action")
    )
    both = actions == "replace a, b"
    for axis in range(3):
        assert (np.diff(values, axis=axis) >= -1e-9).all()
        assert (np.diff(both * 1, axis=axis) >= 0).all()
    assert (np.diff((actions != "keep") * 1, axis=0) >= 0).all()
    for axis, name in ((1, "a"), (2, "b")):
        replaced = both | (actions == f"replace {name}")
        assert not replaced.take(0, axis).any()
        assert (np.diff(replaced * 1, axis=axis) >= 0).all()
        assert (np.diff(replaced * 1, axis=0) >= 0).all()
    assert both.any()


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_long_run_cost_is_the_limit_of_the_discounted(random, variant):
    model, small = level_model(random, variant), 1e-6
    key, slight = (
        ("discount_rate", small) if "job_rate" in model else ("discount_factor", 1 - small)
    )
    average, discounted = (
        solved(variant, **model | {key: v}).figures["cost"] for v in (None, slight)
    )
    assert average == pytest.approx(discounted * small, rel=1e-4)


def test_group_replacement(random):
    """Theorems 4.12 to 4.15, and Properties 4.3 and 4.4."""
    failure, repair, cost = (
        random.uniform(0.05, 0.5, 4),
        random.uniform(0.3, 2, 4),
        random.uniform(0, 4, 4),
    )
    price, speed = random.uniform(4, 12), random.uniform(0.5, 4)
    components = {
        str(i): {"failure_rate": failure[i], "repair_rate": repair[i], "repair_cost": cost[i]}
        for i in range(4)
    }
    table = solved(
        "group_replacement",
        components=components,
        structure={"min_working": 2},
        down_cost=8,
        replacement_cost=price,
        replacement_rate=speed,
        discount_rate=0.1,
    ).tables()["policy"]
    replacing = (table.action == "replace").to_numpy()
    for axis, column in product(range(4), (table.value.to_numpy(), replacing * 1)):
        assert (np.diff(column.reshape((2,) * 4), axis=axis) >= -1e-9).all()
    assert table.value.max() <= price / 0.1
    assert not replacing[0]
    down = np.array(list(product([False, True], repeat=4)))
    events, paid = (
        np.where(down, repair, failure).sum(axis=1),
        down @ cost + 8 * (down.sum(axis=1) > 2),
    )
    assert replacing[np.where(speed >= events, price <= paid, price / speed <= paid / events)].all()


def test_stopping_under_shocks_looks_one_shock_ahead(random):
    """Theorem 4.16."""
    chances, size = random.dirichlet([2, 2, 2], 2), 7
    survival = 1 - np.outer(*(np.array([0, *rising(random, 1, size - 1)]) for _ in range(2)))
    result = solved(
        "shock_lattice",
        components={str(i): {"damage_chances": own.tolist()} for i, own in enumerate(chances)},
        survival=survival.tolist(),
        shock_rate=2,
        replacement_cost=5,
        failure_cost=40,
    )
    padded = np.pad(survival, (0, 2), "edge")
    ahead = sum(
        chances[0, i] * chances[1, j] * padded[i : i + size, j : j + size]
        for i, j in product(range(3), repeat=2)
    )
    stop = 2 * 40 * (1 - ahead) >= result.figures["cost"]
    assert list(result.tables()["policy"].action == "replace") == list(stop.ravel())


def test_exponential_shocks_agree_with_simulation(random):
    strength, cycles = random.uniform(0.5, 7, 2), 100_000
    costs = {"shock_rate": 1, "replacement_cost": 1, "failure_cost": random.uniform(2, 30)}
    result = solved("shock_exponential", mean_damage=[1, 1], failure_level=list(strength), **costs)
    figures = result.figures
    left = (strength - random.exponential(size=(30, cycles, 2)).cumsum(axis=0)).clip(0).sum(axis=2)
    last = (left > figures["margin"]).sum(axis=0)
    for key, sample in (
        ("mean_cycle", last + 1),
        ("failure_probability", left[last, range(cycles)] == 0),
    ):
        assert figures[key] == pytest.approx(sample.mean(), abs=4 * sample.std() / cycles**0.5)
    assert figures["cost"] <= result.tables()["margins"].cost.min() + 1e-9


REPAIRS = {
    "constant": (lambda mean: {"value": mean}, lambda x: math.exp(-x)),
    "uniform": (lambda mean: {"low": 0, "high": 2 * mean}, lambda x: -math.expm1(-2 * x) / (2 * x)),
    "erlang": (lambda mean: {"shape": 3, "rate": 3 / mean}, lambda x: (1 + x / 3) ** -3),
    "weibull": (lambda mean: {"shape": 1, "scale": mean}, lambda x: 1 / (1 + x)),
}


@pytest.mark.parametrize("law", REPAIRS)
def test_a_parallel_pair_with_exponential_lives(seed, law):
    """Example 5.3.1, from repairs ten times as long as a life to ten thousand times shorter."""
    mean, (keys, transform) = 10.0 ** (1 - seed), REPAIRS[law]
    life = {"law": "exponential", "rate": 1}
    figures = solved("parallel_repair", life=life, repair={"law": law} | keys(mean)).figures
    gamma = transform(mean)
    total = gamma + 2 * mean
    assert 1 - figures["availability"] == pytest.approx(1 - (2 - gamma) / total, rel=2e-3)
    assert figures["idle_fraction"] == pytest.approx(gamma / total, rel=1e-5, abs=1e-10)
    assert figures["failure_frequency"] == pytest.approx(2 * (1 - gamma) / total, rel=1e-3)


def simulate_series(draw, opportunity, preventive, pairs=4000, jobs=150):
    """Jobs per unit of up-time, after a warm-up: failures, and joint jobs."""
    age, life, totals = np.zeros((pairs, 2)), draw((pairs, 2)), np.zeros(3)
    for job in range(jobs):
        left = np.minimum(life, preventive) - age
        age += left.min(axis=1, keepdims=True)
        due = left == left.min(axis=1, keepdims=True)
        renewed = due | (age >= opportunity)
        failed = (due & (life < preventive)).any(axis=1)
        if job >= 30:
            totals += left.min(axis=1).sum(), failed.sum(), renewed.all(axis=1).sum()
        age, life = np.where(renewed, 0, age), np.where(renewed, draw((pairs, 2)), life)
    return totals[1:] / totals[0]


def test_a_series_pair_agrees_with_simulation(random, seed):
    life, draw = [
        ({"law": "uniform", "low": 0.2, "high": 1.3}, lambda size: random.uniform(0.2, 1.3, size)),
        ({"law": "erlang", "shape": 2, "rate": 3}, lambda size: random.gamma(2, 1 / 3, size)),
    ][seed % 2]
    opportunity, preventive = [(0, 1), (0.5, 1), (0.7, 0.9), (0.9, 1), (0.6, 50), (0.4, 50)][seed]
    kinds = [
        f"{size}_{cause}" for size in ("single", "joint") for cause in ("failure", "preventive")
    ]
    figures = solved(
        "series_opportunistic",
        life=life,
        opportunity_age=opportunity,
        preventive_age=preventive,
        mean_duration=dict.fromkeys(kinds, 0),
    ).figures
    failures = figures["rate_single_failure"] + figures["rate_joint_failure"]
    joint = figures["rate_joint_preventive"] + figures["rate_joint_failure"]
    simulated = simulate_series(draw, opportunity, preventive)
    assert (failures, joint) == pytest.approx(simulated, abs=0.01)
