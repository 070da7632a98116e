import csv
import html
import json
import re

import pytest

import netres
from tests.report.names import NAMES
from tests.studies import ROOT, triangle

pytestmark = pytest.mark.xdist_group("report")
SECTIONS = [
    "What to do",
    "Map",
    "Weak points",
    "Cost split",
    "Reliability",
    "The policy",
    "Crews",
    "Upgrades",
    "Information",
    "Recovery",
    "Assumptions",
    "Method and bounds",
    "The study, as solved",
]


def test_the_page_has_every_section_and_needs_nothing_else(report):
    page = report.page.read_text()
    assert re.findall(r"<h2[^>]*>(.*?)</h2>", page) == SECTIONS
    assert page.count("<script>") == 1 and "<b>" not in page
    page = page.partition("<script>")[0]
    assert all(source.startswith("data:") for source in re.findall(r'src="(.{9})', page))
    linked = re.findall(r'href="([^#].*?)"', page)
    assert linked and all((report.page.parent / file).is_file() for file in linked)
    stored = json.loads((report.page.parent / "results.json").read_text())
    assert stored["solve"]["cost"] == report.to_dict()["cost"] == report.results["solve"].cost


def test_names_stay_text_in_tables_figures_and_notebooks(report):
    with (report.page.parent / "tables/solve-links.csv").open(encoding="utf-8-sig") as file:
        assert [row["id"] for row in csv.DictReader(file)] == [NAMES[0], "'=SUM(A1)", NAMES[2]]
    for name in ("solve", "criticality", "upgrades", "information"):
        result = report.results[name]
        texts = result.plot().findobj(lambda x: hasattr(x, "get_text") and x.get_text() == NAMES[2])
        assert texts and not any(text.get_parse_math() for text in texts)
        assert "<script" not in result._repr_html_() and "&lt;script" in result._repr_html_()


def test_a_spent_budget_says_what_was_left_out(tmp_path):
    found = netres.write_report(triangle(), tmp_path, time_budget=0)
    assert {"crews", "upgrades", "information"} <= found.left_out.keys()
    assert "Left out: crews. It did not fit the time budget." in found.page.read_text()


@pytest.mark.parametrize(
    "name",
    ["fleet", "staged-repair", "coherent-repair", "deterioration", "fuel-coherent", "one-link"],
)
def test_every_other_example_has_a_report(tmp_path, name):
    found = netres.write_report(ROOT / f"configs/{name}.yaml", tmp_path)
    assert found.summary[0][:25] in html.unescape(
        re.sub("</?(strong|span)>", "", found.page.read_text())
    )
    assert not found.left_out and (tmp_path / "figures/solve.png").is_file()
