"""The manual's commands and Python examples run, and its links and reference are current."""

import json
import re
import runpy
import shutil

import pytest

from docs.follow import commands
from tests.studies import ROOT, command
from tests.systems import REFERENCE

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL
    )


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    for name in ("configs", "data"):
        shutil.copytree(ROOT / name, tmp_path / name)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if re.search("^netres ", "".join(blocks(page, "sh")), re.MULTILINE)],
    ids=lambda page: page.stem,
)
def test_commands(page, checkout):
    for words in commands(page, checkout, slow=False):
        done = command(*words)
        assert done.exit_code == 0, (words, done.stderr)


@pytest.mark.parametrize(
    "code", [pytest.param(code, id=page.stem) for page in PAGES for code in blocks(page, "python")]
)
def test_python_examples(code, checkout):
    (checkout / "example.py").write_text(code)
    assert runpy.run_path("example.py").keys() - runpy.run_path.__globals__.keys()


def test_three_commands_give_the_published_tables(checkout):
    tables = [
        words
        for words in commands(ROOT / "docs/repair-replace.md", checkout)
        if words[1] == "configs/fuel.yaml"
    ]
    costs = [
        row["cost"]
        for words in tables
        for row in json.loads(command(*words, "--json").stdout)["rows"]
    ]
    assert len(tables) == 3
    for case in REFERENCE["fuel"]:
        assert min(abs(cost - case["recomputed"]["cost"]) for cost in costs) < 1e-5


def test_the_reference_pages_are_current():
    for page, text in runpy.run_path(str(ROOT / "docs/make_reference.py"))["pages"]().items():
        assert page.read_text("utf-8") == text, "run python docs/make_reference.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in headings]
