"""The report: one HTML page that needs nothing else, with its tables and figures beside it."""

import base64
import json
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2

from netres.analysis.presentation import Section
from netres.common.errors import InputError
from netres.common.results import Result
from netres.common.words import figure, percent
from netres.plots.style import png
from netres.report.cells import Shown, csv_files, csv_name, shown
from netres.report.contents import Contents

PAGE = "report.html"
MOST_ROWS = 12

_NOT_ON_THE_PAGE = [
    "lower_bound",
    "upper_bound",
    "birnbaum_unserved",
    "payback_rank",
    "net_benefit_rank",
]


@dataclass
class _Section:
    name: str
    title: str
    sentences: tuple[str, ...]
    image: str | None = None
    unit: str | None = None
    tables: list[tuple[str, Shown, str]] = field(default_factory=list)


def report_files(contents: Contents) -> dict[str, bytes]:
    """Every file of the report by its relative path, the page last."""
    written: dict[str, bytes] = {}
    sections = []
    for name, section in contents.sections.items():
        result = contents.results[name]
        written |= {f"tables/{file}": data for file, data in csv_files(name, result).items()}
        drawn = _Section(
            name, section.title, result.summary, unit=getattr(result, "cost_unit", None)
        )
        with suppress(InputError):  # Not every result has a figure.
            written[f"figures/{name}.png"] = picture = png(result.plot())
            drawn.image = base64.b64encode(picture).decode()
        drawn.tables = _tables(name, result, section)
        sections.append(drawn)
    results = {name: result.to_dict() for name, result in contents.results.items()}
    written["results.json"] = json.dumps(results, indent=1).encode()
    written[PAGE] = _render(contents, sections).encode()
    return written


def _tables(name: str, result: Result, section: Section) -> list[tuple[str, Shown, str]]:
    found = []
    for key, caption in section.captions.items():
        table = result.tables().get(key)
        if table is None or not len(table):
            continue
        if "cost" in table or key == "links":
            table = table.drop(columns=_NOT_ON_THE_PAGE, errors="ignore")
        if key in section.order and len(table) > MOST_ROWS:
            table = section.order[key](table)
        found.append((caption, shown(table, MOST_ROWS), f"tables/{csv_name(name, key)}"))
    return found


def _method(solved: Any) -> list[tuple[str, str]]:
    """The solve's own account of its accuracy."""
    facts = {
        key: value
        for key, value in solved.to_dict().items()
        if isinstance(value, str | int | float)
    }
    for key, value in facts.items():
        if isinstance(value, bool):
            facts[key] = "yes" if value else "no"
        elif isinstance(value, float):
            facts[key] = (
                percent(value)
                if key.endswith(("_share", "utilization"))
                else figure(value, digits=9)
            )
    return [(key.replace("_", " ").capitalize(), str(value)) for key, value in facts.items()]


def _render(contents: Contents, sections: list[_Section]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("netres.report", ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    template = environment.get_template("page.html")
    solved, results = contents.main, contents.results.values()
    return template.render(
        contents=contents,
        title=Path(contents.title).name,
        overview=contents.results["check"].summary[:-1],
        warnings=solved.warnings,
        sections=sections,
        assumptions=dict.fromkeys(note for result in results for note in result.assumptions),
        cautions=dict.fromkeys(
            x for result in results for x in result.warnings if x not in solved.warnings
        ),
        method=_method(solved),
        resolved_study=contents.resolved_study,
    )
