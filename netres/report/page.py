"""The report: one HTML page that needs nothing else, with its tables and figures beside it."""

import base64
import hashlib
import json
import math
import re
from contextlib import suppress
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from netres.common.errors import InputError
from netres.common.words import figure, percent
from netres.plots.style import png
from netres.report.cells import csv_files
from netres.report.columns import units_of
from netres.report.contents import Contents
from netres.report.map import PageMap, data_url, map_of
from netres.report.tables import FIRST_ROWS, PageTable, in_page_units, plain_tables, tables_of
from netres.study.study import CatalogueStudy

PAGE = "report.html"
MAPPED = "criticality"
"""The analysis whose figure is the map, if the study has a network."""


@dataclass(frozen=True)
class _Section:
    name: str
    title: str
    sentences: tuple[str, ...]
    steps: tuple[str, ...]
    picture: bytes | None
    tables: list[PageTable]


def report_files(contents: Contents) -> dict[str, bytes]:
    """Every file of the report by its relative path, the page last."""
    written: dict[str, bytes] = {}
    network_map = map_of(contents.study, contents.results)
    sections = [_section(contents, name, bool(network_map)) for name in contents.sections]
    for section in sections:
        name = section.name
        files = csv_files(name, contents.results[name])
        written |= {f"tables/{file}": data for file, data in files.items()}
        if picture := network_map.picture if network_map and name == MAPPED else section.picture:
            written[f"figures/{name}.png"] = picture
    results = {name: result.to_dict() for name, result in contents.results.items()}
    written["results.json"] = json.dumps(results, indent=1).encode()
    written[PAGE] = _render(contents, sections, network_map).encode()
    return written


def _section(contents: Contents, name: str, has_map: bool) -> _Section:
    result, section, picture = contents.results[name], contents.sections[name], None
    if isinstance(contents.study, CatalogueStudy):
        tables, drawn = plain_tables(name, result), result
    else:
        units = units_of(contents.study)
        tables, drawn = tables_of(name, result, section, units), in_page_units(name, result, units)
    if not (has_map and name == MAPPED):
        with suppress(InputError):  # Not every result has a figure.
            picture = png(drawn.plot())
    steps = getattr(result, "work_rule", ())
    return _Section(name, section.title, result.summary, steps, picture, tables)


def _method(solved: Any) -> list[tuple[str, str]]:
    """The solve's own account of its accuracy."""
    facts = solved.to_dict()
    return [
        (key.replace("_", " ").capitalize(), _fact(key, value, facts.get("standard_error")))
        for key, value in facts.items()
        if isinstance(value, str | int | float)
    ]


def _fact(key: str, value: str | float, error: float | None) -> str:
    """Costs and bounds have as many digits as tell them apart, or as their `error` supports."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return str(value)
    if key.endswith(("_share", "utilization")):
        return percent(value)
    if key.endswith(("gap", "error", "workers")):
        return figure(value, digits=3)
    if error and key.endswith(("cost", "bound")):
        value = round(value, 1 - math.floor(math.log10(error)))
    return figure(value, digits=9)


def _static(*names: str) -> str:
    folder = resources.files("netres.report") / "static"
    return "\n".join(folder.joinpath(name).read_text("utf-8") for name in names)


def _script(has_map: bool) -> str:
    if not has_map:
        return _static("dom.js", "tables.js")
    own = _static("leaflet/leaflet.js", "dom.js", "network.js", "map.js", "tables.js")
    return f"/* Leaflet's licence:\n{_static('leaflet/LICENSE')}*/\n{own}"


def _prose(sentence: str) -> Markup:
    """As text, but with a key or a command between backticks set as code."""
    return Markup(re.sub(r"`([a-z][a-z_.: 0-9-]*)`", r"<code>\1</code>", str(escape(sentence))))


def _render(contents: Contents, sections: list[_Section], network_map: PageMap | None) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("netres.report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "default": vars}
    environment.filters |= {"data_url": data_url, "prose": _prose}
    environment.globals["first_rows"] = FIRST_ROWS
    solved, results, checked = contents.main, contents.results.values(), contents.results["check"]
    script = _script(bool(network_map))
    said = {*solved.warnings, *checked.warnings}
    return environment.get_template("page.html").render(
        contents=contents,
        title=Path(contents.title).name,
        overview=checked.summary[:-1],
        warnings=dict.fromkeys((*solved.warnings, *checked.warnings)),
        map=network_map,
        sections=sections,
        assumptions=dict.fromkeys(note for result in results for note in result.assumptions),
        cautions=dict.fromkeys(x for result in results for x in result.warnings if x not in said),
        method=_method(solved),
        resolved_study=contents.resolved_study,
        style=_static(*["leaflet/leaflet.css", "map.css"] * bool(network_map), "page.css"),
        script=script,
        # The page's policy lets the browser run this script and no other.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
