"""Every recomputed case of Fleming (1980)."""

import pytest

from tests.models.support import reference_cases, run

CASES = reference_cases("coherent-repair")


def cases(*tasks):
    chosen = [case for case in CASES if case["task"] in tasks]
    return pytest.mark.parametrize("case", chosen, ids=[case["id"] for case in chosen])


def close(value):
    return pytest.approx(value, rel=1e-8, abs=1e-9)


def solved(case, method="auto", **more):
    model = case["model"]
    structure = model["structure"]
    parameters = {
        "components": {
            str(number): {"mean_life": part["stage_means"], "repair_cost": part["repair_costs"]}
            for number, part in enumerate(model["components"], 1)
        },
        "structure": {"min_working": structure.get("k"), "cut_sets": structure.get("min_cut_sets")},
        "failure_penalty": model["penalty"],
        "fixed_charge": model["fixed_charge"],
        "lump": model.get("lumped", False),
        "hidden_stages": model.get("hidden_stages", False),
        "fixed_charge_when_down": model.get("fixed_charge_when_down", False),
        "discount_rate": case.get("discount_rate"),
        "start": case.get("start"),
    }
    if repair := model.get("repair"):
        parameters |= {key: repair[key] for key in ("servers", "labour_rate", "penalty_mode")}
        parameters["repair_phases"] = repair["phases"]
        parameters["defaults"] = {"repair_time": repair["mean_time"]}
    result = run("coherent_repair", parameters | more, method)
    assert result.converged
    return result, result.tables()["policy"].set_index("state")


def test_every_task_is_covered():
    assert {case["task"] for case in CASES} == {
        "gain",
        "bias",
        "evaluate",
        "threshold",
        "discounted",
    }


@cases("gain", "bias")
def test_optimum(case):
    (result, table), expected = solved(case), case["recomputed"]
    assert result.figures["cost"] == close(expected["gain"])
    assert (result.lower_bound, result.upper_bound) == (close(expected["gain"]),) * 2
    if "recurrent" in expected:
        assert set(table.index[table.recurrent]) == set(expected["recurrent"])
    for state, after in expected.get("policy", {}).items():
        assert table.after[state] in expected.get("ties", {}).get(state, [after])
    for state, tied in expected.get("ties", {}).items():
        assert {table.after[state], *table.also_optimal[state].split(" | ")} == set(tied)
    for state, bias in expected.get("bias", {}).items():
        assert table.bias[state] == close(bias)


@cases("gain", "bias")
def test_linear_program(case):
    if case["model"].get("hidden_stages"):
        with pytest.raises(ValueError, match="linear program does not apply"):
            solved(case, "lp")
    else:
        result, _ = solved(case, "lp")
        assert result.method == "lp"
        assert result.figures["lp_cost"] == close(case["recomputed"]["gain"])


@cases("evaluate")
def test_given_rule(case):
    result, table = solved(case, rule=case["policy"])
    assert result.figures["cost"] == close(case["recomputed"]["gain"])
    if case.get("with_bias"):
        assert table.bias[case["start"]] == close(case["recomputed"]["bias_at_start"])


@cases("threshold")
def test_threshold(case):
    key = {"penalty": "failure_penalty"}.get(case["parameter"], case["parameter"])
    result, _ = solved(case, thresholds={"parameter": key, "high": 100})
    table, expected = result.tables()["thresholds"], case["recomputed"]
    row = table.loc[(table[key] - expected["threshold"]).abs().idxmin()]
    assert (row[key], row.cost) == (close(expected["threshold"]), close(expected["gain"]))
    for side in ("below", "above"):
        moves = {f"{before} to {after}" for before, after in case[f"policy_{side}"].items()}
        reported = set(row[f"repairs_{side}"].split(", "))
        assert reported <= moves
        rule = dict(move.split(" to ") for move in reported)
        at_threshold, _ = solved(case, rule=rule, **{key: row[key]})
        assert at_threshold.figures["cost"] == close(expected["gain"])


@cases("discounted")
@pytest.mark.parametrize("method", ["exact", "lp"])
def test_discounted(case, method):
    result, table = solved(case, method)
    assert table.value.to_dict() == close(case["recomputed"]["value"])
    assert table.after.to_dict() == case["recomputed"]["policy"]
    assert result.figures.get("lp_cost", result.figures["cost"]) == close(table.value.iloc[0])
