"""EPANET input files. Whatever their units, flows become m3/h and prices are per m3."""

import math
import re
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from netres.common.errors import InputError
from netres.common.words import some
from netres.files.numerals import plain_number
from netres.files.text import opening_text
from netres.network.draft import Draft, Reading, records_frame
from netres.network.hydraulics import Hydraulics, Line
from netres.network.readers._epanet_demands import junction_flows, read_patterns, repeating_the_run
from netres.network.readers._epanet_file import InputFile, is_binary_project, read_input_file
from netres.network.readers._epanet_links import Curves, circle_area, curve_of, link_table
from netres.network.readers._epanet_rows import read_hydraulics
from netres.network.readers._epanet_tables import with_tables
from netres.network.readers._pipe_velocity import USUAL, default_velocities

SUFFIXES = (".inp",)


def claims(path: Path) -> bool:
    """Whether a file is EPANET's whatever its name, such as `model.inp.txt`."""
    heading = re.search(r"^[ \t]*\[JUNCTIONS\]\s*(;.*)?$", opening_text(path), re.M | re.I)
    return bool(heading) or is_binary_project(path)


def read(path: Path, reading: Reading) -> Draft:
    file = read_input_file(path, reading)
    model, patterns = read_hydraulics(file), read_patterns(file)
    curves: Curves = defaultdict(list)
    for line in file.sections["CURVES"]:
        point = file.number(line, 1, "a curve's x", True), file.number(line, 2, "its y", True)
        curves[line.words[0]].append(point)
    flows, links = junction_flows(file, patterns), link_table(file, model, curves, patterns)
    if links.empty or not (flows or file.sections["RESERVOIRS"] or file.sections["TANKS"]):
        raise InputError("the network has no nodes or no links", "Check that it is whole", path)
    nodes = _nodes(file, flows, links, curves)
    if file.hydraulic:
        model = _with_steady_tanks(model, set(nodes["id"][nodes["supply"] > 0]))
        model = repeating_the_run(model, patterns)
        return with_tables(Draft(nodes, links, unit="m3/h", sector="water"), model, reading)
    velocities = _velocities(nodes, links, reading)
    links["capacity"] = (links["area"] * velocities * 3600).fillna(links["capacity"])
    if file.sections["EMITTERS"] or file.sections["LEAKAGE"]:
        reading.warnings.append("Emitters and leakage depend on pressure, and are left out.")
    reading.assumptions.append(
        "Pressure is left out, and a job shuts only its own link. flow: hydraulic runs EPANET."
    )
    return Draft(nodes, links, unit="m3/h", sector="water", hydraulics=model)


def _velocities(nodes: pd.DataFrame, links: pd.DataFrame, reading: Reading) -> np.ndarray:
    if given := reading.use("pipe_velocity"):
        return np.full(len(links), given)
    velocities = default_velocities(nodes, links)
    sentence = f"A pipe's capacity is its area times {USUAL} m/s"
    if (fast := velocities > USUAL).any():
        sentence += (
            f", or up to {velocities.max():g} m/s in the pipes that need it to serve all demand: "
            f"{some(links['id'][fast])}"
        )
    reading.state_default("pipe_velocity", sentence)
    return velocities


def _nodes(
    file: InputFile, flows: dict[str, tuple[float, float]], links: pd.DataFrame, curves: Curves
) -> pd.DataFrame:
    tanks = [line for line in file.sections["TANKS"] if not _is_reservoir(line)]
    reservoirs = file.sections["RESERVOIRS"] + list(filter(_is_reservoir, file.sections["TANKS"]))
    rates = [(line, *flows[line.words[0]]) for line in file.sections["JUNCTIONS"]]
    rates += [(line, 0.0, math.inf) for line in reservoirs]
    fed = _reached(links, [line.words[0] for line, _, supply in rates if supply > 0])
    unfed = {*links["from"], *links["to"]} - fed
    supplies = _tank_supplies(tanks, unfed, curves, file)
    rates += [(line, 0.0, supply) for line, supply in zip(tanks, supplies, strict=True)]
    if reservoirs:
        file.reading.assumptions.append(
            "Reservoirs are unlimited, and water and pumping cost nothing."
        )
    places, kinds = _places(file), {line.words[0]: "tank" for line in tanks}
    kinds |= {line.words[0]: "reservoir" for line in reservoirs}
    nodes = [
        {"id": line.words[0], "demand": demand, "supply": supply, "row": line.row}
        | {"kind": kinds.get(line.words[0], "junction")}
        | places.get(line.words[0], {})
        for line, demand, supply in rates
    ]
    return records_frame(nodes, file.path)


def _is_reservoir(tank: Line) -> bool:
    """To EPANET, so is a tank with no levels or a diameter of 0, even if it has a volume curve."""
    return len(tank.words) <= 3 or plain_number(tank.word(5)) == 0


def _reached(links: pd.DataFrame, sources: list[str]) -> set[str]:
    onward = defaultdict(list)
    live = links[links["in_service"]]
    for start, end, directed in zip(live["from"], live["to"], live["directed"], strict=True):
        onward[start].append(end)
        if not directed:
            onward[end].append(start)
    reached, waiting = set(sources), list(sources)
    while waiting:
        new = set(onward[waiting.pop()]) - reached
        reached |= new
        waiting += new
    return reached


def _places(file: InputFile) -> dict[str, dict[str, float]]:
    """Coordinates only draw the map, so a bad row is passed over, as EPANET does."""
    places, bad = {}, []
    for line in file.sections["COORDINATES"]:
        x, y = plain_number(line.word(1)), plain_number(line.word(2))
        if x is None or y is None:
            bad.append(line.row)
        else:
            places[line.words[0]] = {"x": x, "y": y}
    if bad:
        file.reading.warnings.append(
            f"These rows of {file.path.name} lack two coordinates like 12.5, so their nodes have "
            f"no place on the map: {some(bad)}."
        )
    return places


def _tank_supplies(
    tanks: list[Line], unfed: set[str], curves: Curves, file: InputFile
) -> list[float]:
    """A tank that nothing can fill stands for a source outside the model."""
    reading = file.reading
    if tanks and not file.hydraulic and (hours := reading.use("tank_hours")):
        return [_stored_volume(line, curves, file) / hours for line in tanks]
    sources = [line.words[0] for line in tanks if line.words[0] in unfed]
    sentence = f"Tanks that no source can fill are unlimited sources: {some(sources)}"
    if sources and file.hydraulic:
        reading.assumptions.append(f"{sentence}. They stay at their initial levels.")
    elif sources:
        reading.state_default("tank_hours", sentence)
    if len(sources) < len(tanks) and not file.hydraulic:
        which = "Other tanks" if sources else "Tanks"
        reading.state_default("tank_hours", f"{which} supply nothing, as their water would run out")
    return [math.inf if line.words[0] in unfed else 0.0 for line in tanks]


def _with_steady_tanks(model: Hydraulics, sources: set[str]) -> Hydraulics:
    """The tanks that stand for sources become so wide that their levels never move."""
    tanks = (
        Line(x.row, (*x.words[:5], "1e6")) if x.words[0] in sources and not _is_reservoir(x) else x
        for x in model.rows("TANKS")
    )
    return model.with_rows("TANKS", tuple(tanks))


def _stored_volume(line: Line, curves: Curves, file: InputFile) -> float:
    """m3 between a tank's initial and lowest levels."""
    levels = [file.number(line, place, "a tank's level") for place in (3, 2)]
    if line.word(7) in ("", "*"):
        area = circle_area(file.number(line, 5, "the tank's diameter"))
        volumes = [level * area for level in levels]
    else:
        depths, contents = np.array(sorted(curve_of(line, 7, curves, file))).T
        volumes = np.interp(levels, depths, contents).tolist()
    return max(volumes[1] - volumes[0], 0.0) * file.length**3
