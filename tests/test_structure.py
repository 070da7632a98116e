"""Imports run one way, and the public interface is the documented one."""

import ast
import re

import pytest

import netres
from tests.studies import ROOT

MAY_IMPORT = {
    "common": "",
    "network": "common",
    "flow": "common network",
    "mdp": "common",
    "models": "common mdp",
    "study": "common network flow mdp models",
    "analysis": "common network flow mdp models study",
    "report": "common network models analysis",
}


def imports(package):
    for file in (ROOT / "netres" / package).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{file} has a relative import"
                yield file, node.module.split("."), [alias.name for alias in node.names]
            elif isinstance(node, ast.Import):
                yield from ((file, alias.name.split("."), []) for alias in node.names)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_run_one_way(package):
    allowed = {package, *MAY_IMPORT[package].split()}
    wrong = [
        (file.name, path)
        for file, path, _ in imports(package)
        if path[0] == "netres" and not allowed & set(path[1:2])
    ]
    assert not wrong


def test_the_report_takes_only_result_types_and_constants_from_below():
    taken = [
        name
        for _, path, names in imports("report")
        if path[:1] == ["netres"] and path[1] not in ("common", "report")
        for name in names
    ]
    assert taken and [name for name in taken if not name[0].isupper()] == []


def test_the_command_line_reaches_no_solver_but_through_the_public_interface():
    used = {
        ".".join(path[1:3])
        for _, path, _ in imports("cli")
        if path[0] == "netres" and path[1:2] not in ([], ["cli"], ["common"])
    }
    reading_and_printing = {
        "study.overrides",
        "study.yaml_file",
        "study.cost_tables",
        "analysis.policy",
        "report.cells",
    }
    assert used <= reading_and_printing


def test_the_public_names_exist_and_are_the_documented_ones():
    documented = re.findall(
        r"^\| `(\w+)", (ROOT / "docs/python.md").read_text("utf-8"), re.MULTILINE
    )
    assert sorted(documented) == sorted(netres.__all__)
    assert all(getattr(netres, name).__doc__ for name in netres.__all__)
