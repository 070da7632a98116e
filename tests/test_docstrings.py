"""Every public name says what it takes and gives, and has an example that runs."""

import doctest
import inspect
import re
import shutil

import pytest

import netres
from tests.studies import ROOT

FUNCTIONS = [name for name in netres.__all__ if name.islower()]


def sections(name):
    """The text under each underlined heading of a NumPy-style docstring."""
    _, *parts = re.split(r"^(\w+)\n-+\n", inspect.getdoc(getattr(netres, name)), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_every_parameter_and_its_result(name):
    found = sections(name)
    entries = re.findall(r"^([\w*, ]+?)(?: :.*)?\n +\S", found["Parameters"], re.MULTILINE)
    described = [x.strip(" *") for entry in entries if entry[0] != " " for x in entry.split(",")]
    assert sorted(described) == sorted(inspect.signature(getattr(netres, name)).parameters)
    assert found["Returns"].strip()


@pytest.mark.parametrize("name", netres.__all__)
def test_the_example_runs(name, tmp_path, monkeypatch):
    for folder in ("configs", "data"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(sections(name)["Examples"], {}, name, None, 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert tried and not failed
