"""Fragility curves against their published values, and a user's own table of them."""

import json
from dataclasses import astuple

import numpy as np
import pytest

from netres import InputError
from netres.hazard.curve_table import read_curves
from netres.hazard.curves import BUILT_IN, StateCurve
from netres.hazard.measures import unit_factor
from tests.studies import ROOT

VALUES = json.loads((ROOT / "tests/reference/restoration.json").read_text())["fragility"]
HEADER = "curve,measure,unit,state,median,beta,repair_days,source\n"


@pytest.mark.parametrize("case", VALUES["repairs_per_km"])
def test_repair_rates(case):
    measure, strength = ("pgv", case["pgv_cm_s"]) if "pgv_cm_s" in case else ("pgd", case["pgd_cm"])
    curve = BUILT_IN[case["curve"].partition(",")[0]]
    assert curve.repairs_per_km(measure, np.array(strength)) == pytest.approx(case["value"], 1e-9)


def test_states_of_a_substation():
    case = VALUES["at_least"]
    curve = BUILT_IN[case["curve"]]
    assert curve.at_least([case["pga_g"]])[0] == pytest.approx(
        [case[x] for x in curve.states], 1e-9
    )


def test_a_beta_of_zero_is_a_threshold_in_any_unit():
    depths = np.array([0, 3.99, 4, 9]) * unit_factor("depth", "ft")
    assert BUILT_IN["substation_flood"].at_least(depths)[:, 0].tolist() == [0, 0, 1, 1]


def test_where_curves_cross_a_state_is_as_likely_as_a_worse_one():
    curve = StateCurve("x", "", "pga", ("moderate", "complete"), (0.3, 0.4), (0.1, 1.0), (1, 2))
    moderate, complete = curve.at_least([0.1])[0]
    assert moderate == complete == pytest.approx(0.0828, abs=1e-4)


def test_the_built_in_curves_are_those_of_the_public_table(public_networks):
    table = read_curves(public_networks / "other/shelby-hazard/fragility.csv", [])
    assert len(table) == 18
    for name, curve in table.items():
        np.testing.assert_equal(astuple(curve)[2:], astuple(BUILT_IN[name])[2:])


@pytest.mark.parametrize(
    ("measure", "unit", "factor"),
    [
        ("pga", "% g", 0.01),
        ("pga", "m/s²", 0.10197162),
        ("pga", "gal", 0.0010197162),
        ("pgv", "in/s", 2.54),
        ("pgv", "cms", 1),
        ("pgv", "m/s", 100),
        ("pgd", "inches", 2.54),
        ("wind", "mph", 0.44704),
        ("wind", "km/h", 1 / 3.6),
        ("wind", "kt", 0.514444),
        ("depth", "feet", 0.3048),
        ("depth", "m/s", None),
        ("pga", "cm/s", None),
        ("pgv", "", None),
    ],
)
def test_units(measure, unit, factor):
    assert unit_factor(measure, unit) == (factor and pytest.approx(factor))


def test_a_table_is_converted_sorted_and_marked_as_a_guess_without_a_source(tmp_path):
    rows = "mast,wind,mph,Complete,100,0.2,5,\nmast,wind,mph,moderate,50,0.2,,\n"
    (path := tmp_path / "curves.csv").write_text(f"{HEADER}{rows}dam,depth,m,complete,2,0,,Us\n")
    mast, dam = read_curves(path, []).values()
    assert mast.states == ("moderate", "complete")
    assert mast.medians == pytest.approx((22.352, 44.704))
    assert mast.guess and not dam.guess


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("a,pga,m/s,complete,1,0.4,,", "row 2: 'm/s' is no unit of pga"),
        ("a,pga,g,complete,35,0.4,,", "median is 35 g"),
        ("a,pga,g,complete,,0.4,,", "median is nan"),
        ("a,pga,g,complete,1,40,,", "beta is 40"),
        ("a,pga,g,compleet,1,0.4,,", "Did you mean 'complete'"),
        ("a,pga,g,complete,1,0.4,0,", "repair_days is 0"),
        ("a,pga,g,complete,1,0.4,,\na,pga,g,complete,2,0.4,,", "row 3: .* twice"),
        ("a,pga,g,slight,1,0.4,,\na,wind,m/s,complete,2,0.4,,", "two measures"),
        ("a,pga,g,slight,1,0.4,,\na,pga,g,complete,0.5,0.4,,", "lower median for a worse state"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, rows, words):
    (path := tmp_path / "curves.csv").write_text(f"{HEADER}{rows}\n")
    with pytest.raises(InputError, match=words):
        read_curves(path, [])
