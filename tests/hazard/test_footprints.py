"""Each form of footprint gives the right value at a place, and wrong ones are refused."""

import json
import sys

import numpy as np
import pytest
import shapely

from netres import InputError
from netres.hazard.footprints import read_footprint
from netres.hazard.settings import FootprintSettings
from tests.studies import ROOT

QUAKE = ROOT / "data/quake"


def read(path, **keys):
    return read_footprint(FootprintSettings(file=path.name, **keys), path.parent)


def at(footprint, *places):
    values = footprint.form.at(np.array(places, float))
    return dict(zip(footprint.layers, values.T.tolist(), strict=True))


def written(folder, text, name="field.csv"):
    (folder / name).write_text(text)
    return folder / name


def test_the_real_shakemap_and_its_uncertainty(public_networks):
    footprint = read(public_networks / "other/shelby-hazard/loma-prieta/grid.xml")
    found = at(footprint, (-122.5, 37.2), (-122.4875, 37.2), (-122.6, 37.2))
    assert found["pga"] == pytest.approx([0.1809, (0.1809 + 0.1911) / 2, np.nan], nan_ok=True)
    assert found["pgv"][0] == pytest.approx(12.66)
    deviations = [found[x][0] for x in ("tau pga", "phi pga", "tau pgv", "phi pgv")]
    assert deviations == pytest.approx([0.27, 0.49, 0.24, 0.51])


def test_a_grid_is_bilinear_whatever_the_order_of_its_rows_and_fields(tmp_path):
    rows = [f"{10 + 20 * x * y + x} {y} {179 + 2 * x - 360 * x}" for x in (1, 0) for y in (0, 1)]
    fields = (
        f'<grid_field index="{k}" name="{x}"/>' for k, x in ((3, "lon"), (1, "PGA"), (2, "LAT"))
    )
    text = "<shakemap_grid>{}<grid_data>\n{}\n</grid_data></shakemap_grid>"
    footprint = read(written(tmp_path, text.format("".join(fields), "\n".join(rows)), "grid.xml"))
    assert at(footprint, (179.5, 0.5)) == {"pga": [pytest.approx(0.1275)]}  # Over the date line.


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('name="PGA" units="pctg"', 'name="PGA" units="g"', "wrong unit"),
        ("20.10 39.95 42.9 69.7\n", "", "do not fill the grid"),
        ("19.98 40.05", "19.98 40,05", "row 12: this row is not 4 numbers"),
        ("19.98 40.05", "19.99 40.05", "not on an even grid"),
        ("</shakemap_grid>", "", "not valid XML"),
        ('name="PG', 'name="XX', "no field PGA or PGV"),
        ('event_id="made-up" s', 'event_id="other" s', "not for the event and grid"),
    ],
)
def test_a_damaged_shakemap_is_refused(tmp_path, old, new, words):
    text = (QUAKE / "grid.xml").read_text()
    assert old in text
    written(tmp_path, (QUAKE / "uncertainty.xml").read_text(), "uncertainty.xml")
    with pytest.raises(InputError, match=words):
        read(written(tmp_path, text.replace(old, new), "grid.xml"))


def test_a_point_reaches_one_and_a_half_spacings(tmp_path):
    footprint = read(written(tmp_path, "x;y;Wind (mph)\n0;0;100\n1000;0;50,0\n2000;0;\n"))
    found = at(footprint, (400, 0), (600, 0), (0, 1490), (0, 1510), (2000, 0))["wind"]
    assert found == pytest.approx([44.704, 22.352, 44.704, np.nan, np.nan], nan_ok=True)


def test_the_highest_polygon_counts(tmp_path):
    features = [
        {
            "type": "Feature",
            "properties": {"D": depth},
            "geometry": shapely.box(*box).__geo_interface__,
        }
        for depth, box in ((10, (1, 1, 2, 2)), (2, (0, 0, 3, 3)))
    ]
    path = written(tmp_path, json.dumps({"features": features}), "flood.geojson")
    found = at(read(path, columns={"depth": "d"}, units="ft"), (1.5, 1.5), (0.5, 2), (4, 4))
    assert found["depth"] == pytest.approx([3.048, 0.6096, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("x,y,pga\n0,0,0.3\n1,0,35", {}, "row 3: pga reaches 35 g, and over 5 g .* wrong unit"),
        ("x,y,pga\n0,0,-1.2\n1,0,-1", {}, "not their logarithms"),
        ("x,y,pga\n0,0,0.3\n1,0,0.2", {"units": {"pga": "cm/s"}}, "'cm/s' is no unit of pga"),
        ("x,y,pga\n0,0,0.3\n1,0,0.2", {"units": {"pgv": "cm/s"}}, "not in this file"),
        ("x,y,pga\n0,0,0.3\n1,0,0.2", {"crs": "EPSG:1"}, "in footprint.crs"),
        ("x,y,pgd\n0,0,3\n1,0,2", {}, "unit of pgd is not known"),
        ("x,y,value\n0,0,3\n1,0,2", {}, "footprint.columns"),
        ("east,north,pga\n0,0,3\n1,0,2", {}, "no columns x and y"),
        ("x,y,pga\n0,,3\n1,0,2", {}, "row 2: a point has no position"),
        ("x,y,pga\n0,0,1", {}, "at least two points"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, text, keys, words):
    with pytest.raises(InputError, match=words):
        read(written(tmp_path, text), **keys)


def test_doubtful_units_get_a_warning(tmp_path):
    footprint = read(written(tmp_path, "x,y,pga,pgv,pgd\n0,0,0.4,0.5,9\n1,0,0.3,0.4,0"))
    assert footprint.layers == ("pga", "pgv")
    assert ["unit is not known" in x for x in footprint.warnings] == [True, False]
    assert "do not go together" in footprint.warnings[1]


@pytest.mark.parametrize(
    ("measure", "peak", "words"),
    [
        ("pga (g)", 0.003, "too weak"),
        ("pga (g)", 3.5, "seldom been recorded"),
        ("pgv (cm/s)", 0.4, "too weak"),
        ("wind (m/s)", 130, "seldom been recorded"),
        ("depth (m)", 60, "seldom been recorded"),
        ("pga (g)", 0.3, None),
    ],
)
def test_a_strength_that_suggests_another_unit_gets_a_warning(tmp_path, measure, peak, words):
    footprint = read(written(tmp_path, f"x,y,{measure}\n0,0,{peak}\n1,0,0"))
    assert [words in x for x in footprint.warnings] == [True] * bool(words)


def test_a_geotiff_has_values_at_its_cells_centres(tmp_path):
    rasterio = pytest.importorskip("rasterio")
    path, move = tmp_path / "wind.tif", rasterio.Affine(100, 0, 5000, 0, -50, 800)
    size = {"width": 3, "height": 2, "count": 1, "dtype": "int16", "nodata": -9999}
    with rasterio.open(path, "w", "GTiff", crs="EPSG:32616", transform=move, **size) as raster:
        raster.write(np.array([[[100, 200, -9999], [300, 400, 500]]], "int16"))
        raster.scales = (0.1,)
    footprint = read(path, units={"wind": "m/s"})
    found = at(footprint, (5001, 799), (5100, 750), (5190, 775), (5250, 775), (4999, 775))["wind"]
    assert found == pytest.approx([10, 25, 20, np.nan, np.nan], nan_ok=True)
    assert footprint.crs == "EPSG:32616"
    for keys, words in (({}, "in what unit"), ({"units": "m/s"}, "unit of pgv or wind")):
        with pytest.raises(InputError, match=words):
            read(path, **keys)
    with pytest.raises(InputError, match="not a readable GeoTIFF"):
        read(written(tmp_path, "<VRTDataset/>", "other.tif"), units="g")


def test_the_public_geotiff(public_networks):
    pytest.importorskip("rasterio")
    grid = read(public_networks / "other/shelby-hazard/memphis/eq-dataset-PGA.tif", units="g").form
    assert grid.origin == pytest.approx([-90.11, 35.25], abs=1e-3)
    assert [grid.values.min(), grid.values.max()] == pytest.approx([0.298, 0.427], abs=1e-3)


def test_what_is_not_read_says_what_to_do(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "rasterio.io", None)
    for name, words in (("pga.tif", r"\[geotiff\]"), ("raster.zip", r"grid\.xml")):
        with pytest.raises(InputError, match=words):
            read(tmp_path / name, units="g")
