import re

import pytest

import netres
from netres.study.template import study_template
from tests.network import samples
from tests.studies import ROOT


def first_study(folder, network_file, nodes_file=None):
    path = folder / "studies" / "first.yaml"
    path.parent.mkdir(exist_ok=True)
    text = study_template(network_file, path, nodes_file)
    path.write_text(text, "utf-8")
    return text, path


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("my town: é #1.inp", samples.EPANET),
        ("valley.m", samples.MATPOWER),
        ("flow.min", samples.DIMACS),
        ("graph.graphml", samples.GRAPHML),
        ("map.geojson", samples.GEOJSON),
    ],
    ids=["EPANET", "MATPOWER", "DIMACS", "GraphML", "GeoJSON"],
)
def test_a_first_study_loads_and_marks_every_figure(tmp_path, name, content):
    text, path = first_study(tmp_path, samples.write(tmp_path, name, content))
    study = netres.load_study(path)
    assert list(study.component_ids) == study.network.links.index.tolist()
    assert "no effect" not in samples.said(study.network)
    figures = [line for line in text.splitlines() if re.match(r" *\w+: \d", line)]
    assert len(figures) > 8 and all("ASSUMED" in line for line in figures)
    assert ("flow: dc" in text) == name.endswith(".m")


def test_chances_per_period_get_no_period(tmp_path):
    links = samples.write(tmp_path, "a.csv", "from,to,p_fail_new\nZürich,007,0.1\n007,NA,\n")
    text, path = first_study(tmp_path, links, samples.write(tmp_path, "b.csv", samples.NODES))
    assert "period:" not in text and "p_fail_old: 0.3 " in text
    assert netres.solve(netres.load_study(path)).converged


def test_the_crew_grows_with_the_workload(tmp_path):
    """100 links are each down a fifth of the time: 20 jobs, with a deviation of about 4.5."""
    rows = "Zürich,007,91.25,24\n" * 100
    samples.read_pair(tmp_path, "from,to,failures_per_year,repair_hours\n" + rows)
    text, _ = first_study(tmp_path, tmp_path / "links.csv")
    assert "workers: 29 " in text and "period: 12 hours" in text


@pytest.mark.parametrize(
    "name",
    [
        "water/Net3.inp",
        "power/pglib_opf_case118_ieee.m",
        "power/rts_gmlc/branch.csv",
        "other/shelby/GasArcs.csv",
        "fuel/GasLib-40.net",
    ],
)
def test_public_networks_get_a_study_that_loads(tmp_path, public_networks, name):
    text, path = first_study(tmp_path, public_networks / name)
    study = netres.load_study(path)
    assert len(study.system().components) == len(study.network.links) + 94 * ("rts_gmlc" in name)
    assert ("years_until_old" in text) != ("rts_gmlc" in name)


def test_the_todini_files_give_one_answer(tmp_path, public_networks):
    costs = []
    for file in public_networks.glob("water/Todini*"):
        _, path = first_study(tmp_path, file)
        study = netres.load_study(path, overrides={"components.links": ["1", "2", "3", "5"]})
        costs.append(netres.solve(study).cost)
    assert costs[0] == pytest.approx(costs[1], rel=1e-3)


@pytest.mark.parametrize(
    ("unit", "sector"), [("bbl/day", "fuel"), ("MMscfd", "fuel"), ("MW", "power"), ("t/h", "other")]
)
def test_init_takes_the_sector_from_a_unit_that_only_one_sector_uses(tmp_path, unit, sector):
    changes = {"network.nodes": str(ROOT / "data/fuel/nodes.csv"), "network.unit": unit}
    made = netres.init_study(ROOT / "data/fuel/links.csv", tmp_path / "s.yaml", overrides=changes)
    assert netres.load_study(made.study).network.sector == sector
