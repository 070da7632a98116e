import pytest

from netres.network.changes import NetworkChanges, apply_changes
from tests.network.samples import GEOJSON, MATPOWER, assert_same, read_sample, refused


@pytest.fixture
def grid(tmp_path):
    return read_sample(tmp_path, "valley.m", MATPOWER, flow="dc")


def changed(network, **changes):
    return apply_changes(network, NetworkChanges.model_validate(changes))


def test_no_change_changes_nothing(grid):
    assert_same(changed(grid), grid)


def test_links_are_changed_and_added_in_a_copy(grid):
    new = [
        {"id": "twin", "parallel_to": "1", "cost": "2"},
        {"id": "tie", "from": "1", "to": "6", "capacity": "9", "reactance": "0.5"},
    ]
    links = changed(grid, links={"1": {"capacity": "300"}}, add_links=new).links
    rows = links.loc[["1", "twin", "tie"], ["to", "capacity", "cost", "susceptance"]]
    assert rows.values.tolist() == [["3", 300, 0, 1000], ["3", 130, 2, 1000], ["6", 9, 0, 200]]
    assert grid.links.loc["1", "capacity"] == 130 and len(grid.links) == 7


def test_supply_is_raised_or_added(grid):
    more = [{"id": "gen2", "node": "2", "capacity": 5}, {"node": "6", "capacity": 7, "cost": 3}]
    added = changed(grid, add_supplies=more).supplies.tail(2)
    assert added.values.tolist() == [["gen2", "2", 5, 55], ["6", "6", 7, 3]]


def test_new_links_get_lines(tmp_path):
    network = read_sample(tmp_path, "map.geojson", GEOJSON)
    new = [{"id": "twin", "parallel_to": "main"}, {"id": "tie", "from": "well", "to": "farm"}]
    lines = changed(network, add_links=new).geometry
    assert lines["twin"].equals(lines["main"])
    assert list(lines["tie"].coords) == [(0, 0), (0.01, 0.01)]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"links": {"8": {"capacity": 1}}}, "no link '8'"),
        ({"links": {"1": {"cost": -1}}}, "circle"),
        ({"add_links": [{"id": "1", "parallel_to": "2"}]}, "duplicate"),
        ({"add_links": [{"id": "a", "parallel_to": "9"}]}, "unknown link '9'"),
        ({"add_links": [{"id": "a", "from": "1"}]}, "no ends"),
        ({"add_links": [{"id": "a", "from": "1", "to": "6"}]}, "no reactance"),
        ({"add_links": [{"id": "a", "parallel_to": "1", "to": "9"}]}, "unknown node '9'"),
        ({"add_supplies": [{"node": "9", "capacity": 1}]}, "unknown node '9'"),
        ({"add_supplies": [{"id": "gen1", "node": "2", "capacity": 1}]}, "two nodes"),
    ],
)
def test_faults(grid, changes, cause):
    with refused(cause):
        changed(grid, **changes)
