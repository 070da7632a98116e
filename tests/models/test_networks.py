"""A network or a cost table in the place of a structure."""

import numpy as np
import pytest

from netres.common.errors import InputError
from netres.common.outages import CostTable
from netres.models.catalogue import NetworkCosts, solve_model

IDS = ("a", "b", "c")
CUTS = {"cut_sets": [["a"], ["b", "c"]]}
DOWN = (np.arange(8)[:, None] >> np.arange(3)) & 1
UNSERVED = np.where(DOWN[:, 0], 10, 3 * DOWN[:, 1] + 4 * DOWN[:, 2])
CUT = UNSERVED > 5
WEAR = [[0.8, 0.15, 0.05], [0, 0.7, 0.3], [0, 0, 1]]


def network(cost):
    """Link a carries everything, and b and c each serve a part."""
    return NetworkCosts(IDS, CostTable(cost * 1.0, cost * 0.0, UNSERVED * 1.0), 10)


def differing(key, *values):
    return {"components": {name: {key: value} for name, value in zip(IDS, values, strict=True)}}


PAIRS = {
    "coherent_repair": (
        {"defaults": {"repair_cost": 1, "repair_time": 0.5}, "servers": 1}
        | differing("mean_life", 9, 2, 3),
        {"failure_penalty": 30, "penalty_mode": "per_time_down"},
    ),
    "instant_replacement": (
        {"defaults": {"transitions": WEAR}, "setup_cost": 4}
        | differing("replacement_cost", 9, 2, 3),
        {"down_cost": 30},
    ),
    "group_replacement": (
        {"defaults": {"repair_rate": 1, "repair_cost": 1}, "replacement_cost": 40}
        | {"replacement_rate": 3}
        | differing("failure_rate", 0.1, 0.5, 0.3),
        {"down_cost": 30},
    ),
}


@pytest.mark.parametrize("name", PAIRS)
def test_a_flow_cost_while_down_equals_the_same_penalty_on_a_structure(name):
    parameters, penalty = PAIRS[name]
    if name != "coherent_repair":
        name, parameters = "deterioration", parameters | {"variant": name}
    plain = solve_model(name, parameters | penalty | {"structure": CUTS}).figures["cost"]
    share = {"structure": {"served_share": 0.6}}
    table = NetworkCosts(IDS, CostTable.from_costs(30 * CUT), None)
    for given, system in (
        (parameters | share, network(30 * CUT)),
        (parameters | share | penalty, network(0 * CUT)),
        (parameters, table),
    ):
        assert solve_model(name, given, system).figures["cost"] == pytest.approx(plain)
    assert plain > 0


def test_staged_repair_minimises_the_flow_cost_or_maximises_availability():
    parameters = {"defaults": {"stages": 2, "stage_rate": 3}} | differing("failure_rate", 0.2, 1, 2)
    up = solve_model("staged_repair", parameters | {"structure": CUTS}).figures["availability"]
    parameters["structure"] = {"served_share": 0.6}
    result = solve_model("staged_repair", parameters, network(5 + 30 * CUT))
    assert result.headline == "cost"
    assert result.figures["cost"] == pytest.approx(5 + 30 * (1 - up))
    cheapest, most_up = (
        solve_model("staged_repair", parameters | {"objective": aim}, network(DOWN[:, 2])).figures
        for aim in ("cost", "availability")
    )
    assert cheapest["availability"] < most_up["availability"] == pytest.approx(up)
    assert cheapest["cost"] < most_up["cost"]


def test_shocks_on_a_network_equal_the_same_survival_table():
    shocks = {
        "variant": "shock_lattice",
        "shock_rate": 1,
        "replacement_cost": 2,
        "failure_cost": 20,
    }
    shocks |= differing("damage_chances", [0.9, 0.1], [0.5, 0.5], [0.7, 0.3])
    failed = np.indices((3, 3, 3)) == 2
    survival = 1 - (failed[0] | failed[1] & failed[2])
    plain = solve_model("deterioration", shocks | {"survival": survival.tolist()}).figures
    shocks |= {"defaults": {"failure_level": 2}, "structure": {"served_share": 0.6}}
    found = solve_model("deterioration", shocks, network(np.full(8, 7))).figures
    assert found == pytest.approx(plain | {"cost": plain["cost"] + 7})


@pytest.mark.parametrize("share", [0, 0.6, 1])
def test_instant_repair_keeps_the_set_of_least_flow_and_repair_cost(share):
    lives, up = np.array([4, 0.2, 1]), share <= 1 - UNSERVED / 10
    parameters = {"defaults": {"repair_cost": 3}, "structure": {"served_share": share}}
    result = solve_model(
        "coherent_repair", parameters | differing("mean_life", *lives), network(UNSERVED)
    )
    assert result.figures["cost"] == pytest.approx(min((UNSERVED + (1 - DOWN) @ (3 / lives))[up]))
    assert f"serves {100 * share:g}% of demand" in result.assumptions[0]


def test_a_network_that_is_never_up_is_refused():
    system = NetworkCosts(IDS, CostTable(UNSERVED, UNSERVED, UNSERVED + 1), 11)
    with pytest.raises(InputError, match=r"serves 90\.9091%.*served_share"):
        solve_model("coherent_repair", {"defaults": {"mean_life": 1, "repair_cost": 1}}, system)


def test_an_exception_for_an_unknown_link_is_refused():
    parameters = {"defaults": {"mean_life": 1, "repair_cost": 1}, "components": {"aa": None}}
    with pytest.raises(InputError, match=r"'aa'.*Did you mean 'a'"):
        solve_model("coherent_repair", parameters, network(UNSERVED))
