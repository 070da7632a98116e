"""A small file of our own in each format, and ways to compare and refuse them."""

import json
from pathlib import Path

import pandas as pd
import pytest

from netres.common.errors import InputError
from netres.network import read_network

ROOT = Path(__file__).resolve().parents[2]

NODES = "id,supply,demand,x,y\nZürich,5000.5,,8.5,47.4\n007,,1200.25,6.1,46.2\nNA,,3,7.4,46.9\n"
LINKS = "id,from,to,capacity,cost\n1,Zürich,007,1500.5,1.25\n2,007,NA,,2\n3,007,NA,12,0.5\n"
EPANET = (ROOT / "data/water/town.inp").read_text()
MATPOWER = (ROOT / "data/power/valley.m").read_text()
DIMACS = "c two routes\np min 3 3\nn 1 4\nn 3 -4\na 1 3 0 3 1\na 1 2 2 5 10\na 2 3 0 5 10\n"
GASLIB = """<?xml version="1.0" encoding="UTF-8"?>
<network xmlns="http://gaslib.zib.de/Gas" xmlns:f="http://gaslib.zib.de/Framework">
<f:nodes><source id="in" x="0" y="0"/><innode id="mid" x="1" y="0"/><sink id="out"/></f:nodes>
<f:connections>
<pipe id="p" from="in" to="mid"><length unit="m" value="2500"/>
<flowMin unit="m_cube_per_s" value="-10"/><flowMax unit="m_cube_per_s" value="20"/></pipe>
<compressorStation id="c" from="mid" to="out"><flowMin unit="1000m_cube_per_hour" value="0"/>
<flowMax unit="1000m_cube_per_hour" value="25"/></compressorStation>
</f:connections></network>
"""
SCENARIO = """<boundaryValue><scenario id="s">
<node type="entry" id="in"><flow bound="both" value="30" unit="1000m_cube_per_hour"/></node>
<node type="exit" id="out"><flow bound="lower" value="1" unit="m_cube_per_hour"/>
<flow bound="upper" value="30000" unit="m_cube_per_hour"/></node>
</scenario></boundaryValue>
"""
GRAPHML = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="d" for="node" attr.name="demand"/><key id="s" for="node" attr.name="supply"/>
<key id="c" for="edge" attr.name="capacity"><default>7</default></key>
<graph edgedefault="directed">
<node id="a"><data key="s">9</data></node><node id="b"><data key="d">8</data></node>
<edge id="e1" source="a" target="b"/>
<edge id="e2" source="a" target="b" directed="false"><data key="c">2</data></edge>
</graph></graphml>
"""


def feature(kind, coordinates, **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def geojson(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features} | members)


GEOJSON = geojson(
    feature("LineString", [[0, 0], [0.01, 0], [0.02, 0]], id="main", capacity=5),
    feature("MultiLineString", [[[0.01, 0.00002, 9], [0.01, 0.01, 9]]], id="spur", capacity=2),
    feature("Point", [0, 0], id="well", supply=5),
    feature("Point", [0.01, 0.01], id="farm", demand=2),
)


def write(folder, name, content):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read_pair(folder, links=LINKS, nodes=NODES, **settings):
    paths = {"links": write(folder, "links.csv", links), "nodes": write(folder, "nodes.csv", nodes)}
    return read_network(**paths, **settings)


def read_sample(folder, name, content, **settings):
    return read_network(write(folder, name, content), **settings)


def edited(text, old, new):
    assert old in text
    return text.replace(old, new, 1)


def refused(match):
    return pytest.raises(InputError, match=match)


def said(network):
    return "\n".join(network.assumptions + network.warnings)


def assert_same(one, other):
    for table in ("nodes", "links", "supplies"):
        pd.testing.assert_frame_equal(getattr(one, table), getattr(other, table))
