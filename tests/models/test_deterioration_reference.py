"""Every recomputed case of Ohashi (1984)."""

import numpy as np
import pytest

from tests.models.support import reference_cases, run

CASES = reference_cases("deterioration")
LEVEL_VARIANTS = ("instant_replacement", "timed_replacement", "jump_replacement", "age_replacement")


def cases(*variants):
    chosen = [case for case in CASES if case["model"] in variants]
    return pytest.mark.parametrize("case", chosen, ids=[case["id"] for case in chosen])


def numbered(**columns):
    rows = zip(*columns.values(), strict=True)
    return {str(n): dict(zip(columns, row, strict=True)) for n, row in enumerate(rows, 1)}


def schedule(value, damage):
    if not isinstance(value, dict) or "sum" not in value:
        return value
    rows = value["sum"]
    return {"by_damage": rows[0], "by_level": rows[1:]} if damage else {"by_level": rows}


def level_parameters(variant, given):
    damage = "M" in given
    names = {"B": "operating_cost", "K": "setup_cost", "M": "minimal_repair_cost", "h": "step"}
    names |= {"lambda": "jump_rate", "Q": "joint_transitions", "duration": "job_periods_by_job"}
    names |= {"mu": "job_rate_by_job", "stay_up": "stay_up"}
    names |= {"setup_per_component": "setup_per_component"}
    names["alpha"] = "discount_rate" if "mu" in given else "discount_factor"
    parameters = {new: schedule(given[old], damage) for old, new in names.items() if old in given}
    if "levels" in given:
        wear = {"levels": given["levels"][1:]}
    else:
        wear = {"transitions": given["P"]} if "P" in given else {"hazard": given["hazard"]}
    parameters["components"] = numbered(replacement_cost=given["C"], **wear)
    if rule := given.get("rule"):
        limits = {"opportunity": rule["A"], "after_failure": rule.get("B"), "preventive": rule["C"]}
        parameters["rule"] = limits
    return parameters | {"variant": variant}


def in_words(action):
    names = [str(number) for number, bit in enumerate(action, 1) if bit == "1"]
    return "minimal repair" if action == "m" else f"replace {', '.join(names)}" if names else "keep"


def test_every_variant_has_a_case():
    assert len({case["model"] for case in CASES}) == 10


@cases(*LEVEL_VARIANTS)
@pytest.mark.parametrize("method", ["exact", "lp"])
def test_levels(case, method):
    result = run("deterioration", level_parameters(case["model"], case["input"]), method)
    table, expected = result.tables()["policy"], case["recomputed"]
    values = np.ravel(expected["value"])
    assert result.converged
    assert table.value.to_numpy() == pytest.approx(values, rel=case["rtol"])
    assert result.figures.get("lp_cost", result.lower_bound) == pytest.approx(values[0], rel=1e-7)
    for row, actions in zip(table.itertuples(), np.ravel(expected["policy"]), strict=True):
        found = {row.action, *filter(None, row.also_optimal.split(" | "))}
        assert found == {in_words(action) for action in actions.split("|")}
    if "rule_value" in expected:
        rule_values = np.ravel(expected["rule_value"])
        assert table.rule_value.to_numpy() == pytest.approx(rule_values, rel=case["rtol"])


@pytest.mark.parametrize(
    ("name", "limits", "excess"),
    [("shared-setup", (4, 5, 5), "0.10%"), ("minimal-repair", (5, 5, 6), "0.02%")],
)
def test_the_search_finds_the_published_rule(name, limits, excess):
    case = next(case for case in CASES if case["id"] == name)
    parameters = level_parameters(case["model"], case["input"]) | {"search_rule": True}
    result = run("deterioration", parameters)
    assert f"{result.figures['rule_excess']:.2%}" == excess
    assert result.figures["cost"] <= result.figures["best_rule_cost"] <= result.figures["rule_cost"]
    rules = result.tables()["rules"].set_index(["opportunity", "after_failure", "preventive"])
    assert rules.cost[limits] == pytest.approx(np.ravel(case["recomputed"]["rule_value"])[0])
    assert rules.cost.min() == result.figures["best_rule_cost"]


@cases("group_replacement")
def test_group_replacement(case):
    given = case["input"]
    parameters = {
        "variant": case["model"],
        "components": numbered(
            failure_rate=given["lambda"], repair_rate=given["mu"], repair_cost=given["r"]
        ),
        "structure": {"cut_sets": given["cut_sets"]},
        "down_cost": given["P"],
        "replacement_cost": given["R"],
        "replacement_rate": given["mu0"],
        "discount_rate": given["alpha"],
    }
    table = run("deterioration", parameters).tables()["policy"].set_index("state")
    assert table.value.to_dict() == pytest.approx(case["recomputed"]["value"], rel=case["rtol"])
    assert table.action.to_dict() == case["recomputed"]["policy"]


def other_parameters(variant, given):
    names = {"lambda": "shock_rate", "K": "failure_cost", "L": "failure_level"}
    names |= {"A": "opportunity_age", "B": "after_failure_age", "type": "law", "k": "shape"}
    names["C"] = "replacement_cost" if "K" in given else "preventive_age"

    def renamed(value):
        if not isinstance(value, dict):
            return value
        return {names.get(key, key): renamed(item) for key, item in value.items()}

    parameters = renamed(given) | {"variant": variant}
    if "damage_rate" in given:
        parameters["mean_damage"] = [1 / rate for rate in parameters.pop("damage_rate")]
    if "damage_pmf" in given:
        parameters["components"] = numbered(damage_chances=parameters.pop("damage_pmf"))
    return parameters


@cases(*({case["model"] for case in CASES} - {*LEVEL_VARIANTS, "group_replacement"}))
def test_shocks_and_pairs(case):
    result = run("deterioration", other_parameters(case["model"], case["input"]))
    expected = dict(case["recomputed"])
    assert result.converged
    if stop := expected.pop("stop", None):
        assert list(result.tables()["policy"].action == "replace") == list(np.ravel(stop))
    found = {key: result.figures[key.removeprefix("average_")] for key in expected}
    assert found == pytest.approx(expected, rel=case["rtol"])
