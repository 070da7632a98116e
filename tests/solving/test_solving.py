"""Edge cases, and properties that hold across the whole path."""

import numpy as np
import pytest

import netres
from tests.studies import BASE, FUEL, command, defaults, parallel_pair, study_of, triangle


def lone(penalty=10, **values):
    return study_of({"s": -1, "t": 1}, [("a", "s", "t", 1, 0)], penalty, defaults(**values))


EDGES = {
    "no workers": (lambda: triangle(crew={"workers": 0}), 30),
    "never fails": (lambda: triangle(changes=defaults(p_age=0, p_fail_new=0)), 3),
    "old is safe": (lambda: lone(p_fail_old=0), 0),
    "periodic": (lambda: lone(p_age=0, p_fail_new=1, p_fail_old=1), (3 * 10 + 1 + 2) / 5),
    "ages surely": (lambda: lone(p_age=1, p_fail_new=0, p_fail_old=1), (10 + 2) / 3),
    "not worth repairing": (lambda: lone(repair_cost=500, replace_cost=900), 10),
    "all costs zero": (lambda: lone(0, repair_cost=0, replace_cost=0), 0),
    "ends either way": (lambda: lone(p_fail_old=0).with_changes({"crew.workers": 0}), 10 / 3),
}


@pytest.mark.parametrize("name", EDGES)
def test_edge_cases(name):
    build, cost = EDGES[name]
    found = netres.solve(build())
    assert found.converged
    assert found.lower_bound - 1e-12 <= cost <= found.upper_bound + 1e-12
    assert found.cost == pytest.approx(cost, abs=1e-7)


def test_ties_go_to_doing_nothing():
    assert netres.advise(lone(0, repair_cost=0, replace_cost=0), failed="a").actions == {}


def test_a_useless_link_is_left_failed_and_the_summary_says_so():
    found = netres.solve(lone(repair_cost=500, replace_cost=900))
    assert found.links["left_when_failed"][0] == pytest.approx(1)
    assert "It leaves link a out of use" in " ".join(found.summary)


def test_an_island_and_demand_above_supply_add_their_penalty():
    link = [("a", "s", "t", 9, 0)]
    found = netres.solve(study_of({"s": -1, "t": 3, "island": 4}, link))
    assert found.cost == pytest.approx(netres.solve(lone()).cost + 60)
    assert found.served_share == pytest.approx(found.links["availability"][0] / 7)
    assert "island" in " ".join(found.warnings)


def random_study(seed, scale=1.0, penalty=20.0, shuffle=False, **study):
    rng = np.random.default_rng(seed)
    ends = [(0, 1), (0, 2), (1, 3), (2, 3), tuple(rng.choice(4, 2, replace=False))]
    links = [
        (f"L{k}", f"n{a}", f"n{b}", rng.uniform(1, 4), scale * rng.uniform(0, 2))
        for k, (a, b) in enumerate(ends)
    ]
    nodes = {"n0": -9, **{f"n{k}": rng.uniform(0.2, 1.5) for k in (1, 2, 3)}}
    rarity = [1, 0.01][seed % 2]
    own = [
        dict(
            zip(
                BASE,
                [*rarity * rng.uniform(0.1, 0.4, 3), *scale * rng.uniform(0.5, 4, 2)],
                strict=True,
            )
        )
        for _ in links
    ]
    if shuffle:
        links = [(f"x{9 - k}", b, a, *rest) for k, (_, a, b, *rest) in enumerate(links)][::-1]
        nodes, own = dict(reversed(nodes.items())), own[::-1]
    overrides = {link[0]: values for link, values in zip(links, own, strict=True)}
    return study_of(nodes, links, penalty * scale, components={"overrides": overrides}, **study)


@pytest.mark.parametrize("seed", range(4))
def test_order_names_and_the_unit_of_money_do_not_matter(seed):
    crew = {"workers": 2}
    cost = netres.solve(random_study(seed, crew=crew)).cost
    assert netres.solve(random_study(seed, shuffle=True, crew=crew)).cost == pytest.approx(
        cost, rel=1e-7
    )
    for scale in (1e-6, 1e9):
        found = netres.solve(random_study(seed, scale, crew=crew))
        assert found.converged
        assert found.cost == pytest.approx(scale * cost, rel=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_a_further_worker_never_raises_the_optimum(seed):
    rows = netres.crews(random_study(seed), [0, 1, 2, 3, 4, None]).rows
    assert (rows["lower_bound"][1:].to_numpy() <= rows["upper_bound"][:-1].to_numpy()).all()
    assert rows["cost"].iloc[-1] < rows["cost"][0]


@pytest.mark.parametrize("seed", range(4))
def test_huge_penalties_keep_the_bounds_true(seed):
    from tests.systems import BruteForce

    study = random_study(seed, penalty=1e6).with_changes({"components.links": ["L0", "L1", "L4"]})
    found, optimum = (
        netres.solve(study),
        BruteForce(study.system(), study.outages.table()).optimum(),
    )
    assert found.converged
    assert found.lower_bound <= optimum * (1 + 1e-10) and optimum * (1 - 1e-10) <= found.upper_bound


@pytest.mark.parametrize("seed", range(4))
def test_simulation_agrees_with_the_exact_cost(seed):
    study = random_study(seed, crew={"workers": 2})
    exact, found = netres.solve(study), netres.solve(study, method="approximate")
    assert found.method == "approximate"
    assert abs(found.cost - found.true_cost) <= 4 * found.standard_error
    assert found.lower_bound <= exact.upper_bound and exact.lower_bound <= found.true_cost


def test_discounting_gives_the_present_value_from_new():
    """With no crew, the link costs 10 in every period from its failure on."""
    study = lone(p_age=0, p_fail_old=0.1).with_changes(
        {"crew.workers": 0, "criterion": "discounted", "discount_factor": 0.9}
    )
    found = netres.solve(study)
    assert found.cost == pytest.approx(10 / (1 - 0.9) - 10 / (1 - 0.9 * 0.9))
    assert found.cost_split["cost"].sum() == pytest.approx(found.cost)


def test_a_supply_fails_like_the_link_that_it_feeds():
    study = lone().with_changes({"components.links": [], "components.supplies": "all"})
    assert study.component_ids == ("supply:s",)
    assert netres.solve(study).cost == pytest.approx(netres.solve(lone()).cost)
    assert netres.advise(study, failed=["supply:s"]).actions == {"supply:s": "replace"}


def test_one_machine_limits_replacements_as_two_workers_would():
    machine = {"crew.resources.machines": 1} | defaults(replace_resources={"machines": 1})
    workers = {"crew.workers": 2} | defaults(repair_workers=0)
    found = netres.solve(triangle(changes=machine))
    assert found.cost == pytest.approx(netres.solve(triangle(changes=workers)).cost)
    assert found.resources["mean_busy"][1] == pytest.approx(
        found.links["replacements"].sum(), abs=1e-6
    )


def test_the_split_adds_up_with_set_up_costs_and_batch_discounts():
    found = netres.solve(triangle(crew={"setup_cost": 2, "batch_discount": 0.5}))
    assert list(found.cost_split["part"]) == ["flow", "shortfall", "repair", "replacement", "setup"]
    assert found.cost_split["cost"].sum() == pytest.approx(found.cost, rel=1e-6)


def test_hidden_information_with_rare_failures_uses_bands_and_says_so():
    found = netres.solve(
        parallel_pair(
            information="hidden", changes=defaults(p_age=2e-3, p_fail_new=1e-4, p_fail_old=3e-2)
        )
    )
    assert any("bands" in note for note in found.assumptions)
    assert found.upper_bound - found.cost >= found.age_cap_error > 0


def test_a_time_limit_returns_true_bounds():
    found = netres.solve(FUEL, time_limit=0)
    assert not found.converged
    assert found.lower_bound < 15.738127 < found.upper_bound


def test_rules_named_listed_and_written():
    study = triangle(crew={"workers": 1})

    def c_then_a(state):
        return dict.fromkeys([x for x in "cab" if state[x] == "failed"][:1], "repair")

    listed = netres.evaluate(study, ["c", "a"])
    assert netres.evaluate(study, c_then_a).cost == pytest.approx(listed.cost)
    assert netres.solve(study).lower_bound <= netres.evaluate(study, "priority").cost < listed.cost
    assert netres.evaluate(lone(), "repair_on_failure").cost == pytest.approx(21 / (1 / 0.3 + 2))
    simulated = netres.evaluate(study, ["c", "a"], method="approximate")
    assert abs(simulated.cost - listed.cost) <= 4 * simulated.standard_error


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("repair_on_falure", "Did you mean 'repair_on_failure'"),
        (["z"], "no component 'z'"),
        (lambda state: {"a": "repair"}, "'repair' for 'a', which is new"),
        (lambda state: {x: "repair" for x in state if state[x] == "failed"}, "more than the crew"),
    ],
)
def test_bad_rules_are_refused(rule, message):
    with pytest.raises(netres.InputError, match=message):
        netres.evaluate(triangle(crew={"workers": 1}), rule)


def ring(count, **study):
    nodes = {"0": -count, **{str(k): 1 for k in range(1, count)}}
    return study_of(
        nodes, [(f"L{k}", str(k), str((k + 1) % count), count, 1) for k in range(count)], **study
    )


@pytest.mark.parametrize("count", [16, 3000])
def test_a_study_that_is_too_large_is_refused_with_its_memory(count):
    study = ring(count)
    with pytest.raises(netres.InputError, match=r"GB of memory.*--method approximate"):
        netres.solve(study, method="exact")
    with pytest.raises(netres.InputError, match="coefficients"):
        netres.solve(study, method="lp")
    checked = netres.check(study)
    assert checked.method == "approximate"
    assert "approximate method is used" in checked.assumptions[0]


def test_memory_is_not_blamed_where_the_components_are_too_many(tmp_path):
    command("example", "quake", tmp_path / "town")
    study = netres.load_study(tmp_path / "town" / "study.yaml")
    assert "cannot take 21 components" in netres.check(study).assumptions[0]


def test_rare_events_with_two_endings_give_true_bounds_and_do_not_hang():
    study = lone(p_age=2e-7, p_fail_new=1e-7, p_fail_old=0).with_changes({"crew.workers": 0})
    found = netres.solve(study)
    assert found.lower_bound <= 10 / 3 <= found.upper_bound
    assert found.cost == pytest.approx(10 / 3, rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_spare_links_and_rare_failures_converge_with_a_rough_preconditioner(seed, monkeypatch):
    """Spares are given up slowly, and rough evaluations of that can make the policy circle."""
    rng = np.random.default_rng(seed)
    ends = ["sa", "sb", "ac", "bc", "sc", "ab", "sc"]
    links = [(f"L{k}", *pair, rng.uniform(1, 4), rng.uniform(1, 2)) for k, pair in enumerate(ends)]
    changes = defaults(p_age=2e-3, p_fail_new=1e-3, p_fail_old=3e-3, repair_cost=5, replace_cost=9)
    study = study_of({"s": -9, "a": 1, "b": 0.5, "c": 1}, links, changes=changes)
    whole = netres.solve(study)
    monkeypatch.setattr("netres.mdp.exact.rests.MOST_RESTS_FOR_LU", 1)
    rough = netres.solve(study)
    assert whole.converged and rough.converged
    assert rough.cost == pytest.approx(whole.cost, rel=1e-8)
