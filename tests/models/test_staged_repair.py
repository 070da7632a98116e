"""Staged repair, against the recomputed table and the results of Katehakis and Johri."""

import math

import numpy as np
import pytest

from tests.models.support import run

TABLE = [
    (2, (3, 4), (1, 2), 2.7857, 13.5, (0.237804878, 0.248987451, 0.262444231, 0.269903105)),
    (10, (30, 40), (1, 2), 6.2857, 115.0, (0.449315198, 0.449315198, 0.463510684, 0.473316090)),
    (2, (1, 2), (3, 4), 0.2430, 1.1667, (0.017475185, 0.023247164, 0.024848425, 0.025372725)),
    (1, (1, 2), (3, 4), 13, 13, (0.057017544, 0.057017544, 0.057870370, 0.059354226)),
]


def solved(stages, repair, failure, method="auto", **more):
    components = {
        str(number): {"stage_rate": np.asarray(rate).tolist(), "failure_rate": float(fails)}
        for number, (rate, fails) in enumerate(zip(repair, failure, strict=True), 1)
    }
    parameters = {"components": components, "defaults": {"stages": stages}}
    result = run("staged_repair", parameters | more, method)
    assert result.converged
    return result


@pytest.mark.parametrize(("stages", "repair", "failure", "never", "always", "availability"), TABLE)
def test_reference_table(stages, repair, failure, never, always, availability):
    for move_rate, expected in zip((1, 5, 20, 200), availability, strict=True):
        result = solved(stages, repair, failure, "lp", move_rate=move_rate)
        for value in (result.figures["availability"], result.figures["lp_availability"]):
            assert value == pytest.approx(expected, abs=1e-9)
        assert result.lower_bound <= result.figures["availability"] <= result.upper_bound
    figures = solved(stages, repair, failure, find_thresholds=True).figures
    assert figures["never_move_below"] == pytest.approx(never, abs=5e-5)
    assert figures["always_move_above"] == pytest.approx(always, abs=5e-5)


def threshold_formulas(k, repair, failure):
    (r1, r2), (f1, f2) = repair, failure
    if k == 1:
        return ((r1 * f1 + r2 * f2 + r1 * r2) / (f2 - f1),) * 2
    c = sum((r2 / (r2 + f1)) ** i for i in range(1, k))
    always = max(
        (r1 * r2 + r1 * f1 - r2 * f2) / (k * (f2 - f1)), (2 * r1 * r2 - r1 * f1 * c) / (f1 * k * c)
    )
    a, b = (r2 / (r2 + f1)) ** k, (r1 / (r1 + f2)) ** k
    d = k * ((1 - a) / r1 + 1 / r2) / (a + b - a * b)
    e = k * (1 / r1 + (1 - b) / r2) / (a + b - a * b)
    return 1 / max(d * r1 / (r1 + f2) - k / r2, e * r2 / (r2 + f1) - k / r1), always


@pytest.mark.parametrize("seed", range(6))
def test_thresholds_match_their_formulas(seed):
    random = np.random.default_rng(seed)
    stages, repair = 1 + seed % 3, random.uniform(2, 8, 2)
    failure = np.sort(random.uniform(0.3, 2, 2))
    figures = solved(stages, repair, failure, find_thresholds=True).figures
    found = figures["never_move_below"], figures["always_move_above"]
    assert found == pytest.approx(threshold_formulas(stages, repair, failure), rel=1e-5)


def test_moving_never_pays_between_like_one_stage_components():
    figures = solved(1, (2, 2), (1, 1), find_thresholds=True).figures
    assert figures["never_move_below"] == figures["always_move_above"] == math.inf


@pytest.mark.parametrize("seed", range(15))
def test_free_moves_bring_both_to_the_last_stage_and_then_follow_the_index(seed):
    random = np.random.default_rng(seed)
    repair = [random.uniform(1, 6, random.integers(2, 5)) for _ in range(2)]
    failure = random.uniform(0.2, 2, 2)
    table = solved(None, repair, failure).tables()["policy"].set_index(["stages_1", "stages_2"])
    last = [len(rates) - 1 for rates in repair]
    index = [f * rates[-1] * (1 / rates).sum() for f, rates in zip(failure, repair, strict=True)]
    assert table.action[tuple(last)] == f"repair {1 + np.argmin(index)}"
    assert all(table.action[last[0], done] == "repair 2" for done in range(last[1]))
    assert all(table.action[done, last[1]] == "repair 1" for done in range(last[0]))


@pytest.mark.parametrize("seed", range(10))
def test_one_stage_repairs_start_with_the_lowest_failure_rate(seed):
    random = np.random.default_rng(seed)
    failure = random.uniform(0.1, 2, 4)
    table = solved(1, random.uniform(1, 6, 4), failure).tables()["policy"][1:]
    failed = table.filter(like="stages_").to_numpy() == 0
    first = np.where(failed, failure, np.inf).argmin(axis=1)
    assert list(table.action) == [f"repair {number + 1}" for number in first]


def test_quicker_moves_help_and_tend_to_free_ones_with_three_components():
    model = (2, (3, 4, 6), (0.3, 0.5, 0.2))
    slow = [solved(*model, move_rate=rate).figures["availability"] for rate in (1, 30, 300, 1e7)]
    assert slow == sorted(slow)
    assert slow[0] < slow[-1] == pytest.approx(solved(*model).figures["availability"], rel=1e-6)


def test_a_parallel_pair_has_the_classical_measures():
    figures = solved(1, (4, 4), (0.5, 0.5), structure={"min_working": 1}).figures
    assert figures["availability"] == pytest.approx(20 / 20.5)
    assert figures["system_failure_rate"] == pytest.approx(2 / 20.5)
    assert figures["idle_share"] == pytest.approx(16 / 20.5)
    assert figures["time_to_first_failure"] == pytest.approx((3 * 0.5 + 4) / (2 * 0.5**2))
