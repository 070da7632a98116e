import base64
import io
import json
import math

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.image import imread

import netres
from netres.network.joined import join_networks
from netres.plots.layout import layout_of
from netres.plots.shading import classes_of
from netres.report.colourings import HEAT
from netres.report.map import map_of
from tests.studies import BASE, ROOT


def chain(places, **options):
    """Nodes 0, 1, ... at these places, each joined to the next."""
    nodes = pd.DataFrame(places, columns=["x", "y"], dtype=float).rename_axis("id").reset_index()
    nodes = nodes.assign(supply=9 * (nodes["id"] == 0), demand=1 * (nodes["id"] > 0))
    links = pd.DataFrame({"id": f"L{k}", "from": k - 1, "to": k} for k in range(1, len(places)))
    return netres.network_from_tables(nodes, links, shortfall_penalty=1, **options)


def drawn(network, **settings):
    study = netres.load_study({"components": {"defaults": BASE}} | settings, network=network)
    return map_of(study, {}).data


@pytest.mark.parametrize(
    ("crs", "places", "metres"),
    [
        # At 60 degrees north, one of longitude is 55,800 m and one of latitude 111,412 m.
        ("EPSG:4326", [(10, 60), (10.01, 60), (10.01, 60.01)], [558.0, 1114.1]),
        ("EPSG:4326", [(179.995, 60), (-179.995, 60), (-179.995, 60.01)], [558.0, 1114.1]),
        ("EPSG:2263", [(1e6, 2e5), (1.001e6, 2e5), (1.001e6, 2.02e5)], [304.8, 609.6]),  # In feet.
    ],
)
def test_the_map_is_to_scale(crs, places, metres):
    data = drawn(chain(places, crs=crs))
    lengths = [math.dist(x[:2], x[2:]) * data["metres"] for x in data["points"][:2]]
    assert lengths == pytest.approx(metres, rel=1e-3)


def test_plain_coordinates_keep_their_shape_and_have_no_scale():
    data = drawn(chain([(5, 5), (9, 5), (9, 7)]))
    assert data["points"][:2] == [[0, 0, 1e6, 0], [1e6, 0, 1e6, 5e5]] and data["metres"] is None


def test_a_network_with_no_coordinates_is_laid_beside_one_that_has_them():
    parts = {"a": chain([(0, 0), (1, 1)]), "b": chain([(None, None)] * 5)}
    layout = layout_of(join_networks(parts))
    aside = layout.places.filter(like="b/", axis=0)
    assert layout.places.loc["a/1"].tolist() == [1, 1] and "5 nodes" in layout.note
    assert (aside["x"] > 1).all() and len(aside.drop_duplicates()) == 5


def test_tanks_pumps_and_generators_are_told_apart(tmp_path):
    (tmp_path / "a.inp").write_text(
        "[JUNCTIONS]\nJ 0 10\n[RESERVOIRS]\nR 5\n[TANKS]\nT 40 9 0 10 8 0\n[CURVES]\nC 20 50\n"
        "[PIPES]\nriser J T 100 300 120\n[PUMPS]\nP R J HEAD C\n[OPTIONS]\nUnits LPS\n[END]\n"
    )
    data = drawn(netres.read_network(tmp_path / "a.inp", shortfall_penalty=1))
    assert dict(zip(data["ids"], data["kind"], strict=True)) == {
        **{"riser": "pipe", "P": "pump"},
        **{"node:J": "node", "node:R": "reservoir", "node:T": "tank"},
    }
    grid = map_of(netres.load_study(ROOT / "configs/power.yaml"), {})
    assert list(grid.data["symbols"]) == ["generator"]


def test_a_footprint_lies_where_its_file_puts_it(tmp_path):
    corner = [[9, 60.005], [10.005, 60.005], [10.005, 61], [9, 61], [9, 60.005]]  # North-west.
    zone = {"type": "Polygon", "coordinates": [corner]}
    feature = {"type": "Feature", "properties": {"pgv": 50}, "geometry": zone}
    (tmp_path / "a.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": [feature]})
    )
    footprint = {"file": str(tmp_path / "a.geojson"), "units": {"pgv": "cm/s"}}
    data = drawn(
        chain([(10, 60.01), (10, 60), (10.01, 60), (10.01, 60.01)], crs="EPSG:4326"),
        period="1 day",
        components={"defaults": BASE | {"fragility": "ala"}},
        hazards=[{"name": "quake", "events_per_year": 0.01, "footprint": footprint}],
    )
    (shown,) = data["footprints"]
    picture = imread(io.BytesIO(base64.b64decode(shown["url"].partition(",")[2])))
    left, bottom, right, top = shown["bounds"]
    nodes = np.array(data["points"][3:])
    rows = (top - nodes[:, 1]) / (top - bottom) * picture.shape[0]
    columns = (nodes[:, 0] - left) / (right - left) * picture.shape[1]
    pixels = picture[rows.astype(int), columns.astype(int)]
    assert pixels[:, 3].tolist() == [1, 0, 0, 0]
    assert shown["legend"] == [("50", to_hex(pixels[0]))] and "(cm/s)" in shown["title"]


@pytest.mark.parametrize(
    ("values", "years", "labels"),
    [
        ([3, 1, 3], False, ["3", "1", "3"]),
        (
            [0.5, 1, 2, 2.5, 3, 4.2],
            False,
            ["under 1", "1 to 2", *["2 to 3"] * 2, "3 to 4", "4 or more"],
        ),
        ([1, 2, 3, 4, 30, 500], False, [*["under 10"] * 4, "30 to 100", "300 or more"]),
        (
            [2025, 2026, 2029, 2030, 2034, 2039],
            True,
            [*["before 2030"] * 3, *["2030 to 2034"] * 2, "2035 or later"],
        ),
    ],
)
def test_each_value_is_in_the_class_that_its_label_says(values, years, labels):
    classes, legend = classes_of(np.array(values, float), HEAT, years)
    assert [legend[k][0] for k in classes] == labels and legend[-1][1] == HEAT[-1]
