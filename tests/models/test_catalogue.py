"""What all models share: refusing bad input, text for numbers, JSON and figures."""

import io
import json
import tracemalloc

import pytest

from netres.common.errors import InputError
from netres.common.outages import CostTable
from netres.common.validation import sections_in
from netres.models.catalogue import (
    MODEL_NAMES,
    NetworkCosts,
    check_model,
    parameter_schema,
    solve_model,
)
from tests.models.support import example

HOSTILE = r"$\bad{$ <b>"
LIFE = {"law": "weibull", "shape": 2, "scale": 1}
JOINT = {"joint_failure": 0.1, "joint_preventive": 0.05}
SHOCKS = {"shock_rate": 1, "replacement_cost": 1, "failure_cost": 9}
WEAR = {"transitions": [[0.8, 0.2], [0, 1]], "replacement_cost": 3}
WORN = {"components": {HOSTILE: WEAR, "value": WEAR | {"count": 2}}, "down_cost": 50}


def changed(name, **changes):
    model, parameters = example(name)
    return model, parameters | changes


def variant(name, **parameters):
    return "deterioration", {"variant": name} | parameters


def alone(**part):
    return {HOSTILE: part}


MODELS = {
    "fleet": changed("fleet", depot_sizing={"server_cost": 0.1}),
    "fluid": changed("fleet", approach="fluid", transient={"horizon": 9}),
    "coherent": changed(
        "coherent-repair",
        components=alone(count=3, mean_life=[1, 2], repair_cost=1, repair_time=0.2),
        thresholds={"parameter": "fixed_charge", "high": 9},
    ),
    "hidden": changed(
        "coherent-repair", components=alone(mean_life=[1, 2], repair_cost=1), hidden_stages=True
    ),
    "staged": changed(
        "staged-repair", components=alone(count=4, failure_rate=1, stage_rate=[8, 9])
    ),
    "instant": changed("deterioration"),
    "timed": variant(
        "timed_replacement", **WORN, stay_up=0.9, minimal_repair_cost=9, job_periods=2
    ),
    "jump": variant("jump_replacement", **WORN, jump_rate=1, job_rate=4, search_rule=True),
    "age": variant(
        "age_replacement",
        components=alone(hazard=[0.1, 0.9], replacement_cost=9),
        step=0.2,
        job_rate=4,
        down_cost=50,
    ),
    "group": variant(
        "group_replacement",
        components=alone(count=3, failure_rate=1, repair_rate=2, repair_cost=3),
        replacement_cost=9,
        replacement_rate=2,
    ),
    "lattice": variant(
        "shock_lattice",
        components=alone(count=2, damage_chances=[0.5, 0.5], failure_level=3),
        **SHOCKS,
    ),
    "shocks": variant("shock_exponential", mean_damage=[1, 2], failure_level=[4, 4], **SHOCKS),
    "parallel": variant("parallel_repair", life=LIFE, repair={"law": "constant", "value": 0.1}),
    "series": variant(
        "series_opportunistic",
        life=LIFE,
        opportunity_age=0.3,
        preventive_age=1,
        mean_duration=JOINT | {"single_failure": 0.1, "single_preventive": 0.1},
    ),
    "minimal": variant(
        "series_minimal_repair",
        life=LIFE,
        after_failure_age=0.3,
        preventive_age=1,
        mean_duration=JOINT | {"minimal_repair": 0.01},
    ),
}


def amended(name, **changes):
    return MODELS[name][0], MODELS[name][1] | changes


def as_text(value):
    if isinstance(value, dict):
        return {key: as_text(item) for key, item in value.items()}
    if isinstance(value, list):
        return [as_text(item) for item in value]
    return None if value is None else str(value)


@pytest.mark.parametrize("name", MODELS)
def test_each_model_reads_text_gives_json_and_draws(name):
    model, parameters = MODELS[name]
    result = solve_model(model, as_text(parameters))
    shown = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert shown["converged"]
    assert shown["lower_bound"] <= shown[result.headline] <= shown["upper_bound"]
    assert shown[result.headline] == solve_model(model, parameters).figures[result.headline]
    assert all(isinstance(shown[table], list) for table in result.tables())
    assert result.summary and result.assumptions
    figure = result.plot()
    figure.savefig(io.BytesIO(), dpi=30)
    assert all(axes.has_data() and axes.get_xlabel() for axes in figure.axes)


FAULTS = [
    (("flet", {}), "Did you mean 'fleet'"),
    (amended("fleet", unit=3), "Did you mean 'units'"),
    (amended("fleet", transient={"horizon": 1}), "approach: fluid"),
    (amended("fleet", medium_value=None), "medium_value"),
    (amended("fluid", transient={"horizon": 1, "start": {"up_good": 1}}), "places 1 units"),
    (
        amended("fluid", transient={"horizon": 1, "changes": [{"time": 0, "rates": {"repar": 1}}]}),
        "'repair'",
    ),
    (amended("coherent", components={}), "no components"),
    (
        amended("coherent", components={"a": None}),
        "(?s)mean_life is missing.*repair_cost is missing",
    ),
    (amended("coherent", structure={"min_working": 4}), "at most 3"),
    (
        amended("coherent", structure={"min_working": 1, "served_share": 1}),
        "(?s)Keep one.*needs a network",
    ),
    (amended("coherent", structure={"cut_sets": [["x"]]}), "'x', which is not a component"),
    (amended("coherent", rule={"F00": "a00"}), "lump: false"),
    (amended("coherent", rule={"FFF": "FFF"}), "It can go to aaa"),
    (amended("coherent", start="002"), "not a state"),
    (amended("coherent", hidden_stages=True), "needs instant repair"),
    (amended("hidden", labour_rate=1), "needs timed repair"),
    (
        amended("hidden", components=alone(mean_life=[1, 2], repair_cost=[1, 2])),
        "several repair costs",
    ),
    (
        changed("coherent-repair", components=alone(mean_life=1, repair_cost=[1, 2])),
        "2 repair costs",
    ),
    (amended("staged", defaults={"stages": 3}), "3 stages but 2 rates"),
    (amended("staged", objective="cost"), "needs a network"),
    (variant("instant"), "instant_replacement"),
    (("deterioration", None), "needs a known variant"),
    (amended("instant", job_rate=1), "not a key of the variant instant_replacement"),
    (amended("instant", setup_cost="a lot"), "should be a number"),
    (amended("instant", setup_cost={"by_level": [1, 2]}), r"\[2, 2\] entries"),
    (amended("instant", setup_cost={"table": [[1, 2], [3]]}), "rows of equal length"),
    (amended("instant", rule={"opportunity": 3, "preventive": 2}), "out of order"),
    (
        amended("instant", defaults=WEAR | {"transitions": [[0.5, 0.4], [1]]}),
        "(?s)square.*adds up to 0.9",
    ),
    (amended("timed", stay_up=1.5), "at most 1"),
    (amended("timed", job_periods={1: 0.5}), "do not add up to 1"),
    (amended("timed", job_periods_by_job={"01": 1}), "'01', which is not a job"),
    (amended("jump", job_rate=None), "job_rate is missing"),
    (amended("jump", job_rate=0), "never end"),
    (amended("age", step=0.5), "step of 0.25"),
    (amended("age", step=2), "step of 1.11"),
    (amended("lattice", survival=[[1]]), "takes the place of"),
    (amended("parallel", life={"law": "weibull", "rate": 1}), "takes scale and shape"),
    (amended("parallel", life={"law": "constant", "value": 1}), "needs a density"),
    (amended("series", opportunity_age=2), "above preventive_age"),
]


@pytest.mark.parametrize(("model", "message"), FAULTS, ids=[message for _, message in FAULTS])
def test_bad_input_is_named(model, message):
    with pytest.raises(InputError, match=message):
        solve_model(*model)


@pytest.mark.parametrize(
    "model",
    [
        amended("coherent", lump=False, components=alone(count=16, mean_life=1, repair_cost=1)),
        amended("coherent", components=alone(count=900, mean_life=[1] * 9, repair_cost=1)),
        amended("coherent", components=alone(count=900, mean_life=1, repair_cost=1, repair_time=1)),
        amended("hidden", components=alone(count=8, mean_life=[1, 1], repair_cost=1)),
        amended("staged", components=alone(count=1000, failure_rate=1, stage_rate=1, stages=9999)),
        amended("timed", components=alone(count=1000, **WEAR)),
        amended(
            "group",
            defaults={"count": 30},
            components=alone(failure_rate=1, repair_rate=1, repair_cost=1),
        ),
        amended("lattice", components=alone(damage_chances=[1], failure_level=10**12)),
        amended("shocks", mean_damage=[1e-9, 1]),
    ],
)
def test_oversize_models_are_refused_before_anything_is_built(model):
    tracemalloc.start()
    with pytest.raises(InputError, match="the limit is"):
        check_model(*model)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


@pytest.mark.parametrize("name", ["fleet", "shocks", "parallel", "series", "minimal"])
def test_calculators_take_no_network_and_no_linear_program(name):
    with pytest.raises(InputError, match="cannot use a network"):
        solve_model(*MODELS[name], NetworkCosts(("a",), CostTable.from_costs([0, 1]), None))
    with pytest.raises(InputError, match="does not apply"):
        solve_model(*MODELS[name], method="lp")
    with pytest.raises(InputError, match="no method 'approximate'"):
        solve_model(*MODELS[name], method="approximate")


def test_endless_jobs_are_warned_of():
    assert not solve_model(*MODELS["jump"]).warnings
    assert (
        "never lets the system run" in solve_model(*amended("jump", operating_cost=9)).warnings[0]
    )


def test_a_series_pair_that_cannot_fail_in_time_is_only_renewed_jointly():
    life = {"law": "uniform", "low": 2, "high": 3}
    figures = solve_model(*amended("series", life=life, opportunity_age=0.9)).figures
    assert figures["availability"] == pytest.approx(1 / 1.05)


def test_a_coarse_result_says_so_and_its_error_covers_the_truth():
    life = {"law": "weibull", "shape": 0.5, "scale": 1}
    result = solve_model(*amended("series", life=life, opportunity_age=0))
    exact = solve_model(*amended("minimal", life=life, after_failure_age=0)).figures["availability"]
    assert result.lower_bound <= exact <= result.upper_bound
    assert not result.converged and result.warnings


@pytest.mark.parametrize("name", MODEL_NAMES)
def test_every_parameter_is_described(name):
    pending = list(sections_in(parameter_schema(name)))
    assert pending
    while pending:
        section = pending.pop()
        section.model_rebuild()
        for key, field in section.model_fields.items():
            assert field.description, f"{section.__name__}.{key}"
            pending += sections_in(field.annotation)
