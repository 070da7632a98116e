import csv
import html
import json
import os
import re
import shutil
import subprocess

import pytest

import netres
from tests.studies import ROOT, study_of, triangle

NAMES = ["<script>document.title='hit'</script>", "=SUM(A1)", r"$x_1\bad{$"]
SECTIONS = [
    "What to do",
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


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    links = [(name, *ends, 2, 1) for name, ends in zip(NAMES, ["st", "su", "ut"], strict=True)]
    study = study_of({"s": -5, "t": 2, "u": 1}, links, currency="<b>$")
    return netres.write_report(study, tmp_path_factory.mktemp("report"), time_budget=10_000)


def test_the_page_has_every_section_and_needs_nothing_else(report):
    page = report.page.read_text()
    assert re.findall(r"<h2[^>]*>(.*?)</h2>", page) == SECTIONS
    assert "<script" not in page and "<b>" not in page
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


def test_a_browser_shows_the_names_and_runs_nothing(report, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        pytest.skip("Chromium is not installed")
    quiet = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    quiet += " disable-component-update disable-sync"
    flags = [f"--{flag}" for flag in quiet.split()] + [f"--user-data-dir={tmp_path}"]
    flags += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    shown = subprocess.run(
        [browser, *flags, "--dump-dom", report.page.as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
        check=True,
    ).stdout
    assert "<title>Resilience report" in shown
    assert all(f"<td>{html.escape(name, quote=False)}</td>" in shown for name in NAMES)
    assert shown.count("<img") == 8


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
    assert html.escape(found.summary[0], quote=False)[:25] in found.page.read_text()
    assert not found.left_out and (tmp_path / "figures/solve.png").is_file()
