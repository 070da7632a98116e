"""The results of Fleming (1980) that hold, on seeded random systems."""

from itertools import combinations, product
from math import factorial

import numpy as np
import pytest

from netres.models.catalogue import check_model
from tests.models.support import run

pytestmark = pytest.mark.parametrize("seed", range(6))


@pytest.fixture
def random(seed):
    return np.random.default_rng(seed)


def parameters(lives, costs, structure, **more):
    components = {
        str(number): {
            "mean_life": np.asarray(life).tolist(),
            "repair_cost": np.asarray(cost).tolist(),
        }
        for number, (life, cost) in enumerate(zip(lives, costs, strict=True))
    }
    structure = (
        {"cut_sets": structure} if isinstance(structure, list) else {"min_working": structure}
    )
    return {"components": components, "structure": structure} | more


def solved(*model, **more):
    result = run("coherent_repair", parameters(*model, **more))
    assert result.converged
    return result


def cost(*model, **more):
    return solved(*model, **more).figures["cost"]


def policy(*model, **more):
    return solved(*model, **more).tables()["policy"].set_index("state")


def unlike(random, count):
    return random.uniform(0.3, 4, count), random.uniform(0.3, 4, count)


def timed(time, **more):
    return {"defaults": {"repair_time": time}} | more


def test_without_a_fixed_charge_one_set_is_kept(random):
    """Theorem 2.4 and Corollary 2.3."""
    (lives, costs), penalty = unlike(random, 5), random.uniform(0, 8)
    cuts = [random.choice(5, random.integers(1, 4), replace=False).tolist() for _ in range(3)]

    def up(working):
        return all(working & set(cut) for cut in cuts)

    sets = [set(kept) for size in range(6) for kept in combinations(range(5), size)]
    best = min(
        sum((costs[i] + penalty * (not up(kept - {i}))) / lives[i] for i in kept)
        for kept in filter(up, sets)
    )
    result = solved(lives, costs, cuts, failure_penalty=penalty)
    assert result.figures["cost"] == pytest.approx(best)
    assert result.tables()["policy"].query("recurrent").repairs.max() == 1


def test_subsystems_in_series_add_up(random):
    """Theorem 6.3."""
    (lives, costs), price = unlike(random, 5), {"failure_penalty": random.uniform(0, 8)}
    apart = cost(lives[:2], costs[:2], 1, **price) + cost(lives[2:], costs[2:], 1, **price)
    assert cost(lives, costs, [[0, 1], [2, 3, 4]], **price) == pytest.approx(apart)


def test_waiting_is_best_above_k_and_redundancy_never_hurts(random):
    """Theorem 3.3 and section VII.3."""
    (lives, costs), k = unlike(random, 5), int(random.integers(1, 4))
    prices = {"failure_penalty": random.uniform(0, 20), "fixed_charge": random.uniform(0, 5)}
    table = policy(lives, costs, k, **prices)
    assert (table.action[table.working > k] == "wait").all()
    table = policy(lives, costs, k, fixed_charge=prices["fixed_charge"])
    assert (table.action[table.up] == "wait").all()
    base = cost(lives, costs, k, **prices) - 1e-9
    assert base <= cost(lives, costs, k + 1, **prices)
    assert base <= cost(lives[:-1], costs[:-1], k, **prices)


def test_identical_components_take_the_cheapest_batch(random):
    """Theorem 2.6."""
    n, k = 30, int(random.integers(1, 25))
    life, price, charge, penalty = random.uniform(0.2, 6, 4)

    def gain(batch, left, lump):
        return (batch * price + lump) / life / sum(1 / (left + 1 + i) for i in range(batch))

    late = [gain(batch, k - 1, charge + penalty) for batch in range(1, n - k + 2)]
    early = [gain(batch, k, charge) for batch in range(1, n - k + 1)]
    found = cost([life] * n, [price] * n, k, fixed_charge=charge, failure_penalty=penalty)
    assert found == pytest.approx(min(late + early))


def test_a_parallel_system_repairs_two_at_most(random):
    """Theorem 3.4."""
    table = policy(*unlike(random, 4), 1, failure_penalty=random.uniform(0, 10))
    assert (table.repairs <= np.maximum(2 - table.working, 0)).all()


def test_a_pair_in_transient_states(random):
    """Example 2.1, as corrected."""
    lives, costs = np.sort(unlike(random, 2))
    rates = costs / lives
    penalty = 0.5 * min(lives * rates[::-1])
    kept = int(np.argmin(rates + penalty / lives))
    gain, other = rates[kept] + penalty / lives[kept], 1 - kept
    table = policy(lives, costs, 1, failure_penalty=penalty)
    assert table.repairs[["0F", "F0"][kept]] == 0
    assert table.repairs[["0F", "F0"][other]] == (
        gain > (1 + lives[other] / lives[kept]) * rates[kept]
    )


def test_wear_stages_in_series_have_independent_limits(random):
    """Theorem 4.1."""
    lives = [random.uniform(0.3, 3, stages) for stages in (1, 2, 4)]
    costs, penalty = (
        [np.sort(random.uniform(1, 5, len(own))) for own in lives],
        random.uniform(0, 8),
    )
    best = sum(
        min(np.append(price[:-1], price[-1] + penalty) / means.cumsum())
        for means, price in zip(lives, costs, strict=True)
    )
    assert cost(lives, costs, 3, failure_penalty=penalty) == pytest.approx(best)


def test_a_wearing_parallel_pair_has_three_candidates(random):
    """Example 4.2."""
    (a, b), (worn, failed) = random.uniform(0.5, 3, 2), np.sort(random.uniform(1, 3, 2))
    penalty = random.uniform(0, 3)
    best = min(worn / a, (failed + penalty) / (a + b), failed / (a + b**2 / (2 * (a + b))))
    found = cost([[a, b]] * 2, [[worn, failed]] * 2, 1, failure_penalty=penalty)
    assert found == pytest.approx(best)


def test_hidden_stages_match_the_best_of_all_rules(random):
    model = [random.uniform(0.5, 3, 3), random.uniform(0.5, 3, 2)], random.uniform(0.5, 2, 2), 1
    more = {"hidden_stages": True, "failure_penalty": random.uniform(0, 6), "fixed_charge": 3}
    rules = product(["0F", "00"], ["F0", "00"], ["0F", "F0", "00"])
    best = min(
        cost(*model, rule=dict(zip(["0F", "F0", "FF"], rule, strict=True)), **more)
        for rule in rules
    )
    assert cost(*model, **more) == pytest.approx(best)


def test_one_server_follows_a_control_limit(random):
    """Table 5.1 and Lemma 5.1."""
    n, k = 6, int(random.integers(1, 5))
    (life, time, price, labour), penalty = random.uniform(0.3, 3, 4), random.uniform(0, 30)
    z = [1]
    for j in range(1, n + 1):
        z.append(life**j + j * time * z[-1])
    phi = factorial(k - 1) * time ** (k - 1) / (life ** (k - 2) * (life + (k - 1) * time))
    best = min(
        (j + 1)
        * (z[j] * (price + labour * time) + factorial(j) * time**j * penalty / phi)
        / z[j + 1]
        for j in range(k - 1, n)
    )
    more = timed(time, servers=1, labour_rate=labour, penalty_mode="boundary_entry")
    assert cost([life] * n, [price] * n, k, failure_penalty=penalty, **more) == pytest.approx(best)


def test_more_servers_never_cost_more(random):
    """Lemma 5.6."""
    model, more = (
        (*unlike(random, 4), 2),
        timed(1, failure_penalty=40, penalty_mode="per_time_down"),
    )
    costs = [cost(*model, servers=servers, **more) for servers in (1, 2, 3, 4)]
    assert (np.diff(costs) <= 1e-9).all()
    assert costs[0] > costs[-1]


def test_lumping_keeps_the_cost_and_the_states_are_counted_right(random):
    lives, costs = [[2, 1], 3, [2, 1], 3], [[1, 2], 1, [1, 2], 1]
    more = {"failure_penalty": random.uniform(0, 30), "fixed_charge": random.uniform(0, 3)}
    if servers := int(random.integers(0, 4)):
        more |= timed(0.4, servers=servers, repair_phases=2)
    results = [solved(lives, costs, 2, lump=lump, **more) for lump in (True, False)]
    sizes = [len(result.tables()["policy"]) for result in results]
    assert results[0].figures == pytest.approx(results[1].figures)
    assert sizes[0] < sizes[1]
    for lump, size in zip((True, False), sizes, strict=True):
        given = parameters(lives, costs, 2, lump=lump, **more)
        assert check_model("coherent_repair", given).states == size


def test_the_cost_is_the_sum_of_its_measured_parts(random):
    more = timed(0.5, servers=2, labour_rate=3, fixed_charge=2, failure_penalty=25)
    figures = solved(random.uniform(1, 4, 4), [1.5] * 4, 2, **more).figures
    parts = {
        "repair_rate": 1.5,
        "callout_rate": 2,
        "mean_busy_servers": 3,
        "system_failure_rate": 25,
    }
    assert figures["cost"] == pytest.approx(
        sum(figures[key] * price for key, price in parts.items())
    )
    assert figures["mean_busy_servers"] == pytest.approx(0.5 * figures["repair_rate"])


@pytest.mark.parametrize(("money", "time"), [(1e-6, 1e5), (1e9, 1e-4)])
def test_units_and_order_do_not_matter(random, money, time):
    lives, costs = unlike(random, 4)

    def scaled(money, time, order):
        prices = {"failure_penalty": 30 * money, "fixed_charge": 2 * money}
        return cost(lives[order] * time, costs[order] * money, 2, **timed(0.2 * time, **prices))

    expected = scaled(1, 1, np.arange(4)) * money / time
    assert scaled(money, time, random.permutation(4)) == pytest.approx(expected, rel=1e-9, abs=0)
