"""`fit` and `plan` as a user runs them."""

import html
import json

import numpy as np
import pandas as pd
import pytest

import netres
from netres import InputError
from tests.studies import ROOT, answer, command

EXAMPLE = ROOT / "configs/renewal.yaml"
ALONE = {"network": None, "plan.years": 3}
LIFE = {"weibull_shape": 2, "weibull_scale_years": 20, "repair_cost": 100, "replace_cost": 10}


def town(folder, changes=None, third="=spur"):
    """Twin mains feed a town of 3 m3/h, from which a spur feeds a farm of 1."""
    (folder / "a.csv").write_text(f"id,installed\na,1990\nb,2000\n{third},2010\nshed,2015\n")
    nodes = pd.DataFrame(
        {"id": ["well", "town", "farm"], "supply": [9, 0, 0], "demand": [0, 3, 1], "x": [0, 1, 2]}
    )
    links = pd.DataFrame(
        {"id": ["a", "b", third], "from": ["well", "well", "town"], "to": ["town", "town", "farm"]}
    )
    study = {
        "records": {"assets": str(folder / "a.csv"), "until": 2020, "after_failure": "repaired"},
        "components": {"defaults": LIFE | {"repair_hours": 100}},
        "plan": {"years": 1, "yearly_budget": 10, "objective": "risk"},
    }
    network = netres.network_from_tables(
        nodes.assign(y=0), links, shortfall_penalty=50, unit="m3/h"
    )
    return netres.load_study(study, changes, network=network)


@pytest.mark.parametrize(
    "changes", [{}, {"period": "6 hours"}, {"period": "1 day", "components.links": ["b"]}]
)
def test_risk_is_priced_by_the_hour_on_the_network_with_its_pairs(tmp_path, changes):
    found = netres.plan(town(tmp_path, changes))
    a, b, spur, shed = rates = (2 * np.array([30, 20, 10, 5]) + 1) / 400
    pair = a * b * 100**2 * 200 / 8760
    assert found.do_nothing == pytest.approx(100 * rates.sum() + spur * 100 * 50 + pair)
    assert list(found.actions[["id", "year", "price"]].iloc[0]) == ["=spur", 2020, 10]
    assert found.cost == pytest.approx(100 * (a + b + shed) + 5100 / 400 + pair)
    assert found.pairs_exhaustive
    assert "a failure costs only its repair: 1 asset (shed)" in " ".join(found.warnings)


def test_a_cost_table_prices_the_plan_as_its_network_does(tmp_path):
    study = town(tmp_path, {"period": "6 hours"}, "spur")
    netres.score(study).to_csv(tmp_path / "costs.csv")
    tabled = netres.load_study(study.source.content | {"cost_table": str(tmp_path / "costs.csv")})
    assert netres.plan(tabled).do_nothing == pytest.approx(netres.plan(study).do_nothing)


def test_overrides_and_factors_reach_the_plan_and_a_partner_is_named(tmp_path):
    changes = {
        "components.overrides": {
            "=spur": {"failures_per_year": 0.25, "replace_cost_fixed": 1},
            "a": {"failure_factor": 2, "repair_hours": 4000},
        }
    }
    found = netres.plan(town(tmp_path, changes))
    assert found.failures_today == pytest.approx((2 * 61 + 41 + 11) / 400 + 0.25)
    assert found.too_dear == ("=spur",)
    assert (found.actions["id"][0], found.actions["reason"][0][-11:]) == ("a", "all with b.")


def test_the_list_is_written_as_a_table_a_workbook_and_a_layer_with_its_text_as_text(tmp_path):
    from openpyxl import load_workbook

    found = netres.plan(town(tmp_path))
    for suffix in ("csv", "xlsx", "geojson"):
        found.save(tmp_path / f"jobs.{suffix}")
    assert pd.read_csv(tmp_path / "jobs.csv")["id"].tolist() == ["'=spur"]
    cell = load_workbook(tmp_path / "jobs.xlsx")["actions"]["A2"]
    assert (cell.value, cell.data_type) == ("=spur", "s")
    (feature,) = json.loads((tmp_path / "jobs.geojson").read_text())["features"]
    assert feature["geometry"]["coordinates"] == [[1, 0], [2, 0]]
    assert "(98% for the outage)" in feature["properties"]["reason"]
    with pytest.raises(InputError, match="the study's records or network are in this file"):
        found.save(tmp_path / "a.csv")


def test_a_plan_with_nothing_to_do_says_why_and_can_be_written(tmp_path):
    found = netres.plan(town(tmp_path, {"plan.yearly_budget": 0}))
    assert found.summary[0].endswith("no replacement fits the budget.")
    assert (found.cost, found.gap_share) == (found.do_nothing, 0)
    found.save(tmp_path / "none.gpkg")
    assert len(found.plot().axes) == 4


def test_the_example_keeps_each_years_budget_and_its_figures_agree():
    sets = (
        "--set",
        "network=null",
        "--set",
        "plan.years=3",
        "--set",
        "plan.yearly_budget=[0,5e5,2e5]",
    )
    found = answer("plan", EXAMPLE, *sets, "--budgets", "0,4e5")
    years, actions = pd.DataFrame(found["years"]), pd.DataFrame(found["actions"])
    assert dict(actions.groupby("year")["price"].sum()) == pytest.approx(
        dict(years.set_index("year")["spend"][1:])
    )
    assert (years["spend"] <= [0, 5e5, 2e5]).all()
    assert found["cost"] == pytest.approx(years["risk"] @ 1.04 ** -np.arange(3))
    assert found["lower_bound"] <= found["cost"] <= min(x["cost"] for x in found["rules"])
    assert found["curve"][0]["cost"] == found["do_nothing"] > found["curve"][1]["cost"]
    assert found["failures_today"] == pytest.approx(answer("fit", EXAMPLE)["failures_next_year"])


def test_the_cost_objective_leaves_money_unspent_and_says_so():
    changes = ALONE | {"plan.objective": "cost", "plan.yearly_budget": 1e7}
    found = netres.plan(netres.load_study(EXAMPLE, changes), budgets=[0])
    assert (found.actions["saving"] > 0).all()
    assert "of the budget is left unspent" in " ".join(found.summary)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("plan", "--set", "plan=null"), "no budget"),
        (("plan", "--set", "plan.yearly_budget=[1,2]"), "2 sums for 15 years"),
        (("plan", "--set", "plan.discount_rate=4"), "plan.discount_rate"),
        (("plan", "--set", "plan.new.material=PVCC"), "Did you mean 'PVC'"),
        (("plan", "--set", "components.defaults.repair_hours=null"), "no repair_hours"),
        (("plan", "--budgets", "1,000,000"), "no thousands separators"),
        (("plan", "-o", "jobs.pdf"), "not a format"),
        (("plan", "--set", "network=null", "-o", "jobs.gpkg"), "no places to map"),
        (("fit", "--backtest", "1990"), "not inside the log"),
        (("fit", "--set", "records.vintages.CJ=1950"), "unknown material 'CJ'"),
    ],
)
def test_bad_input_is_refused_with_its_cause(words, message):
    done = command(words[0], EXAMPLE, *words[1:])
    assert (done.exit_code, message in done.stderr) == (2, True), done.stderr


def test_a_sweep_plans_each_case_and_resumes_only_on_the_same_records(tmp_path):
    log = tmp_path / "log.csv"
    log.write_text((ROOT / "data/renewal/made-up-breaks.csv").read_text())

    def swept():
        study = netres.load_study(EXAMPLE, ALONE | {"records.failures": str(log)})
        return netres.sweep(study, {"plan.yearly_budget": [0, 3e5]}, resume=tmp_path / "cases")

    first = swept().rows
    assert first["cost"][0] == first["do_nothing"][1] > first["cost"][1]
    assert swept().reused == 2
    log.write_text(log.read_text() + "9999,30/12/2024,M101,Completed\n")
    assert swept().reused == 0


def test_the_report_of_records_alone_has_the_fit_and_the_plan(tmp_path):
    report = netres.write_report(netres.load_study(EXAMPLE, ALONE), tmp_path)
    page = report.page.read_text("utf-8")
    assert any(line.startswith("1. Renew ") for line in report.summary)
    assert report.results["plan"].summary[0] in html.unescape(page)
    assert page.count("<img") == 2
    assert report.results["plan"].actions["reason"][0] in page
    assert len(pd.read_csv(tmp_path / "tables/fit-set-aside.csv")) == 15
