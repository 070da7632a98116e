"""The report: one HTML page that needs nothing else, with its tables and figures beside it."""

import base64
import json
from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2

from netres.analysis.solution import Solution
from netres.analysis.survey import Survey
from netres.common.results import Result
from netres.common.words import figure, percent
from netres.report.cells import Shown, csv_files, csv_name, shown
from netres.report.style import png

PAGE = "report.html"
MOST_ROWS = 12

_SECTIONS: dict[str, tuple[str, dict[str, str]]] = {
    "criticality": (
        "Weak points",
        {
            "links": "Costs are per period. Birnbaum importance is the mean cost with the link "
            "down less "
            "that with it up. Risk achievement worth is how many times outage costs grow if it "
            "stays down.",
            "pairs": "The worst pairs. Interaction is the cost beyond that of the two apart.",
            "worst": "The worst links to lose together.",
            "cuts": "Small sets of links whose loss cuts demand off from all supply.",
            "nodes": "Mean unserved demand by node.",
        },
    ),
    "solve": ("Cost split", {"resources": "The crew."}),
    "explain": (
        "The policy",
        {
            "links": "Jobs per period, and what is done in the periods when a link is failed or "
            "old.",
            "rows": "The policy beside simple rules.",
        },
    ),
    "crews": ("Crews", {"rows": "Marginal value is the saving per added worker."}),
    "upgrades": (
        "Upgrades",
        {
            "rows": "Rows that error cannot tell apart share a rank.",
            "sets": "Sets within the budget.",
        },
    ),
    "information": (
        "Information",
        {"rows": "The variants.", "links": "What is lost if one link alone is not monitored."},
    ),
    "recovery": ("Recovery", {"order": "The order of work on the damaged links."}),
}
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


def recommendations(survey: Survey) -> list[str]:
    """The leading sentences of each analysis."""
    solved = survey.results["solve"]
    if not isinstance(solved, Solution):
        return list(solved.summary)
    lines = [solved.summary[0], *solved.summary[3:], solved.summary[1]]
    for name in ("explain", "criticality", "crews", "upgrades", "information", "recovery"):
        if name in survey.results:
            lines += survey.results[name].summary[: 2 if name in ("crews", "upgrades") else 1]
    return lines


def report_files(survey: Survey) -> dict[str, bytes]:
    """Every file of the report by its relative path, the page last."""
    written: dict[str, bytes] = {}
    sections, solved = [], survey.results["solve"]
    outline = (
        _SECTIONS
        if isinstance(solved, Solution)
        else {
            "solve": (
                "Results",
                {key: key.replace("_", " ").capitalize() for key in solved.tables()},
            )
        }
    )
    for name, (title, captions) in outline.items():
        if (result := survey.results.get(name)) is None:
            continue
        written |= {f"tables/{file}": data for file, data in csv_files(name, result).items()}
        section = _Section(name, title, result.summary, unit=getattr(result, "cost_unit", None))
        if not isinstance(result, Solution) or result.links is not None:
            written[f"figures/{name}.png"] = picture = png(result.plot())
            section.image = base64.b64encode(picture).decode()
        section.tables = _tables(name, result, captions)
        sections.append(section)
    results = {name: result.to_dict() for name, result in survey.results.items()}
    written["results.json"] = json.dumps(results, indent=1).encode()
    written[PAGE] = _render(survey, sections).encode()
    return written


def _tables(name: str, result: Result, captions: dict[str, str]) -> list[tuple[str, Shown, str]]:
    found = []
    for key, caption in captions.items():
        table = result.tables().get(key)
        if table is None or not len(table):
            continue
        if "cost" in table or key == "links":
            table = table.drop(columns=_NOT_ON_THE_PAGE, errors="ignore")
        if (name, key) == ("explain", "links") and len(table) > MOST_ROWS:
            table = table.iloc[(-table["repairs"] - table["replacements"]).argsort(kind="stable")]
        found.append(
            (
                caption,
                shown(table, MOST_ROWS),
                f"tables/{csv_name(name, key)}",
            )
        )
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


def _render(survey: Survey, sections: list[_Section]) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string((files("netres.report") / "page.html").read_text("utf-8"))
    solved, results = survey.results["solve"], survey.results.values()
    return template.render(
        title=Path(survey.title).name,
        overview=survey.results["check"].summary[:-1],
        recommendations=recommendations(survey),
        warnings=solved.warnings,
        sections=sections,
        left_out=survey.left_out,
        assumptions=dict.fromkeys(note for result in results for note in result.assumptions),
        cautions=dict.fromkeys(
            x for result in results for x in result.warnings if x not in solved.warnings
        ),
        method=_method(solved),
        resolved_study=survey.resolved_study,
    )
