"""Each analysis, against solving or enumerating its cases one by one."""

import itertools
import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import netres
from netres.analysis.crews import _enough
from netres.analysis.information import _worth
from netres.analysis.presentation import ReportSoFar
from netres.analysis.recovery import SECTION as RECOVERY
from netres.solving.differences import difference
from netres.solving.wording import Wording
from tests.studies import FUEL, ROOT, defaults, parallel_pair, study_of, triangle
from tests.systems import REFERENCE, BruteForce

UPGRADES = [
    {
        "name": "twin a",
        "price": 30,
        "life_periods": 100,
        "network": {"add_links": [{"id": "a2", "parallel_to": "a"}]},
    },
    {
        "name": "wider c",
        "price": 20,
        "life_periods": 100,
        "network": {"links": {"c": {"capacity": 2}}},
    },
    {
        "name": "local",
        "price": 45,
        "life_periods": 100,
        "network": {"add_supplies": [{"node": "t", "capacity": 1}]},
    },
    {
        "name": "better",
        "price": 900,
        "life_periods": 100,
        "components": {"defaults": {"failure_factor": 0.5}},
    },
]


def test_crews_with_a_wage_and_a_target():
    found = netres.crews(FUEL, [4, 1, 2], wage=0.4, service_target=0.85)
    assert list(found.rows["cost"]) == pytest.approx([26.340855, 16.685066, 15.755914], abs=1e-5)
    assert list(found.rows["marginal_value"][1:]) == pytest.approx([9.655789, 0.464576], abs=1e-5)
    assert (found.best_workers, found.workers_for_target) == (4, 2)
    other = netres.crews(FUEL, [1, 2, 4], wage=0.5, service_target=0.99)
    assert (other.best_workers, other.workers_for_target) == (2, None)


def test_simulated_crews_are_paired_and_match_the_exact_difference():
    exact = netres.crews(triangle(), [1, 2]).rows
    rows = netres.crews(triangle(), [1, 2, 6, 7], method="approximate").rows
    error = rows["marginal_value_standard_error"]
    assert rows["marginal_value"][1] == pytest.approx(exact["marginal_value"][1], rel=0.1)
    assert (rows["marginal_value"][3], error[3]) == (0, 0)  # Six workers are never all busy.


def test_default_upgrades_halve_each_link():
    found = netres.upgrades(triangle())
    assert found.rows["saving"].is_monotonic_decreasing
    for row in found.rows.itertuples():
        halved = {f"components.overrides.{row.name}": {"p_fail_new": 0.05, "p_fail_old": 0.15}}
        assert row.cost == pytest.approx(netres.solve(triangle(changes=halved)).cost)
        assert row.saving == pytest.approx(found.cost - row.cost)
    assert list(netres.upgrades(triangle(), most=1).rows["name"]) == [found.rows["name"][0]]


@pytest.mark.parametrize("method", ["exact", "approximate"])
def test_equal_upgrades_share_a_rank(method):
    assert list(netres.upgrades(parallel_pair(), method=method).rows["rank"]) == [1, 1]


def built(names):
    links = [
        ("a", "s", "t", 2, 1),
        ("b", "s", "u", 3, 1),
        ("c", "u", "t", 1 + ("wider c" in names), 1),
    ]
    links += [("a2", "s", "t", 2, 1)] if "twin a" in names else []
    return netres.solve(study_of({"s": -5, "t": 2 - ("local" in names), "u": 1}, links)).cost


@pytest.mark.parametrize("most_sets", [256, 2])
def test_the_best_set_allows_for_interaction(monkeypatch, most_sets):
    monkeypatch.setattr("netres.analysis.upgrades.MOST_SETS", {"exact": most_sets})
    found = netres.upgrades(triangle(upgrades=UPGRADES), budget=75)
    prices = {upgrade["name"]: upgrade["price"] for upgrade in UPGRADES}
    sets = [
        x
        for k in range(4)
        for x in itertools.combinations(prices, k)
        if sum(map(prices.get, x)) <= 75
    ]
    assert found.best_set == min(sets, key=lambda x: built(x) + sum(map(prices.get, x)) / 100)
    row = found.rows.set_index("name").loc["twin a"]
    assert row["saving"] == pytest.approx(built(()) - built(("twin a",)))
    assert (row["net_benefit"], row["payback_periods"]) == pytest.approx(
        (row["saving"] - 0.3, 30 / row["saving"])
    )


def test_information():
    found = netres.information(parallel_pair(), baseline="no_proactive")
    assert list(found.rows["cost"]) == pytest.approx([4.581753, 7.447072, 4.511360], abs=1e-5)
    assert found.value == pytest.approx(7.447072 - 4.581753, abs=1e-5)
    blind = parallel_pair(changes={"components.information.a": "no_proactive"})
    optimum = BruteForce(blind.system(), blind.outages.table()).optimum()
    assert list(found.links["value"]) == pytest.approx([optimum - 4.581753] * 2, abs=1e-5)


def test_monitoring_is_worth_no_more_than_against_never_replacing_early():
    def simulated(cost):
        noise = np.random.default_rng(cost).normal(0, 0.01, 8)
        return SimpleNamespace(cost=cost, _samples=cost + noise)

    worth = _worth({"complete": simulated(5), "no_proactive": simulated(7), "hidden": simulated(8)})
    assert (worth["hidden"].value, worth["no_proactive"].value) == (2, 2)


def test_a_warning_about_a_rule_names_the_rule():
    def always_wait(states):
        return {}

    found = netres.simulate(parallel_pair(changes={"upkeep": 5}), always_wait, years=100)
    assert {x.partition(":")[0] for x in found.warnings if "upkeep" in x} == {"Under always_wait"}


def test_of_equal_pairs_the_one_most_often_down_is_named():
    links = [("stub", "s", "u", 1, 0), ("pump", "u", "t", 1, 0), ("twin", "s", "t", 1, 0)]
    seldom = {"components.overrides.stub.failure_factor": 0.01}
    found = netres.criticality(study_of({"s": -1, "u": 0, "t": 1}, links, 100, changes=seldom))
    assert found.summary[1].startswith("Never take link pump and link twin out together")


def test_criticality_against_enumeration():
    study = triangle(crew={"workers": 2})
    found, table = netres.criticality(study), study.outages.table()
    brute = BruteForce(study.system(), table)
    shares = brute.shares(netres.solve(study).policy.decider)
    down = np.array([sum((s > 1) << k for k, s in enumerate(state)) for state in brute.states])
    links, extra = found.links.set_index("id"), table.cost - table.cost[0]
    for k, name in enumerate("abc"):
        out, back = shares @ extra[down | 1 << k], shares @ extra[down & ~(1 << k)]
        assert links.at[name, "birnbaum"] == pytest.approx(out - back, rel=1e-5)
        assert links.at[name, "risk_achievement_worth"] == pytest.approx(
            out / (shares @ extra[down]), rel=1e-5
        )
    assert found.nodes["unserved"].sum() == pytest.approx(shares @ table.unserved[down], rel=1e-5)
    assert found.worst["links"][1] == ("a", "b")
    rough = netres.criticality(study, method="approximate").links.set_index("id")
    assert rough["birnbaum"].to_dict() == pytest.approx(links["birnbaum"].to_dict(), rel=0.15)


def test_a_scored_table_stands_in_for_its_network(tmp_path):
    netres.score(FUEL).to_csv(tmp_path / "costs.csv")
    study = netres.load_study(FUEL, {"network": None, "cost_table": str(tmp_path / "costs.csv")})
    assert netres.solve(study).cost == pytest.approx(15.738127, abs=1e-5)
    found = netres.criticality(study)
    assert (found.worst["links"][1], found.pairs["outage_cost"][0]) == (("1", "2"), 42)
    two = study.with_changes({"components.links": ["5", "2"]})
    keys = ["000000", "010000", "000010", "010010"]
    assert list(netres.score(two).rows["cost"]) == [
        REFERENCE["fuel_cost_table"][key] for key in keys
    ]
    assert netres.recovery(study, ["1", "2"]).rows["service"][0] == 0


def test_recovery_by_hand():
    """One worker repairs the link to 3 units, then the link to 1, and nothing else fails."""
    links = [("small", "s", "u", 9, 0), ("large", "s", "t", 9, 0)]
    changes = defaults(p_age=0, p_fail_new=0, p_fail_old=0, repair_periods=2)
    found = netres.recovery(
        study_of({"s": -9, "t": 3, "u": 1}, links, 10, changes, crew={"workers": 1}),
        ["small", "large"],
    )
    assert list(found.order["id"]) == ["large", "small"]
    assert list(found.rows["service"][:6]) == pytest.approx([0, 0, 0, 0.75, 0.75, 1])
    assert (found.time_to_95, found.total_loss) == pytest.approx((5, 3 * 40 + 2 * 10 + 2))


@pytest.mark.parametrize("slow", [False, True])
def test_the_reports_damage_is_the_worst_set_and_less_if_prices_are_slow(monkeypatch, slow):
    spurs = {f"t{k}": k for k in range(1, 7)}
    links = [(name, "s", "town", 20, 0) for name in "ab"]
    links += [(f"spur{size}", "s", name, size, 0) for name, size in spurs.items()]
    study = study_of(
        {"s": -41, "town": 20} | spurs, links, changes=defaults(p_fail_new=0.001, p_fail_old=0.003)
    )
    weights, best = netres.criticality(study), netres.solve(study)
    monkeypatch.setattr(
        type(study.infrastructure.pricer), "affordable_outages", 50 if slow else 500
    )
    so_far = ReportSoFar(study, best, {"criticality": weights}, map, {}, None)
    damaged = set(RECOVERY.run(so_far).order["id"])
    assert damaged == {"a", "b", "spur6", *["spur5"] * (not slow)}


def test_simulated_years_agree_with_the_exact_costs():
    found = netres.simulate(triangle(crew={"workers": 2}), ["c", "b"], years=200)
    yearly = found.yearly[found.yearly["quantity"] == "cost"]
    assert list(yearly["name"]) == list(found.rows["name"])
    assert (
        abs(yearly["mean"] - 365 * found.rows["cost"]) < 4 * yearly["mean_standard_error"]
    ).all()
    assert (yearly["median"] < yearly["p95"]).all() and (yearly["p95"] < yearly["tail_mean"]).all()
    own = found.samples[found.samples["name"] == "policy"]["cost"]
    assert yearly["tail_mean"][0] == pytest.approx(own[own >= own.quantile(0.95)].mean(), rel=2e-3)


def test_explain():
    found = netres.explain(FUEL)
    rows = found.rows.set_index("name")
    assert rows.at["policy", "rank"] == 1
    assert (rows["extra_cost"][1:] > 1).all()
    answers = found.links[["repaired_when_failed", "replaced_when_failed", "left_when_failed"]]
    assert list(answers.sum(axis=1)) == pytest.approx([1] * 6)


def test_a_sweep_resumes_but_never_reuses_a_changed_study(tmp_path):
    first = netres.sweep(triangle(), {"crew.workers": [1, 2]}, resume=tmp_path)
    again = netres.sweep(triangle(), {"crew.workers": [1, 2, 3]}, resume=tmp_path)
    assert (first.reused, again.reused) == (0, 2)
    assert list(again.rows["cost"][:2]) == list(first.rows["cost"])
    assert netres.sweep(triangle(penalty=11), {"crew.workers": [1, 2]}, resume=tmp_path).reused == 0
    for file in tmp_path.iterdir():
        file.write_text(json.dumps({"row": {}})[:-2])
    assert netres.sweep(triangle(), {"crew.workers": [1, 2]}, resume=tmp_path).reused == 0


def test_an_interrupted_sweep_keeps_its_finished_cases(tmp_path, monkeypatch):
    from netres.analysis import sweep

    solve, calls = sweep._solve, itertools.count()

    def interrupted(*task):
        if next(calls) == 2:
            raise KeyboardInterrupt
        return solve(*task)

    monkeypatch.setattr(sweep, "_solve", interrupted)
    with pytest.raises(KeyboardInterrupt):
        netres.sweep(triangle(), {"crew.workers": range(4)}, resume=tmp_path)
    assert netres.sweep(triangle(), {"crew.workers": range(4)}, resume=tmp_path).reused == 2


def test_a_sweep_scores_again_only_when_the_network_changes():
    study = netres.load_study(FUEL)
    assert study.with_changes({"crew.workers": 2}).outages is study.outages
    rows = netres.sweep(study, {"network.shortfall_penalty": [10, 20], "crew.workers": [0]}).rows
    assert list(rows["cost"]) == pytest.approx([50, 100])


def test_other_models_sweep_and_are_refused_elsewhere():
    study = ROOT / "configs/fleet.yaml"
    found = netres.sweep(study, {"parameters.units": [4, 8]})
    assert found.rows["up_good"][0] == pytest.approx(1.873, abs=1e-3)
    with pytest.raises(netres.InputError, match="is for the repair_replace model"):
        netres.crews(study)


def test_a_wide_error_does_not_make_a_dear_crew_enough():
    study = parallel_pair()
    best = netres.solve(study, method="approximate")
    noise = np.random.default_rng(0).normal(size=len(best._samples))
    extra = best.avoidable_cost * (1 + 10 * (noise - noise.mean()))
    dear = replace(best, cost=best.cost + extra.mean(), _samples=best._samples + extra)
    assert not difference(dear, best).clear
    assert "A crew of 2 is enough" in next(_enough(Wording.of(study), {1: dear, 2: best, 3: best}))


def test_a_policy_given_in_place_of_a_rule_is_refused():
    with pytest.raises(netres.InputError, match="a Policy names no components"):
        netres.evaluate(FUEL, netres.solve(FUEL).policy)


def test_simulate_chooses_its_own_number_of_years():
    study = parallel_pair(period="1 month")
    yearly = netres.simulate(study).yearly.set_index(["name", "quantity"]).loc["policy", "cost"]
    assert abs(yearly["mean"] - 12 * netres.solve(study).cost) < 4 * yearly["mean_standard_error"]
