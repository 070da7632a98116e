"""Every public name says what it takes and gives, and has an example that runs."""

import doctest
import inspect
import re
import shutil

import pytest

import netres
from netres.analysis.criticality import Criticality
from netres.analysis.fit import Fit
from netres.analysis.plan import Plan
from netres.analysis.score import Scores
from netres.analysis.sweep import Sweep
from tests.studies import ROOT

NAMES = {name: getattr(netres, name) for name in netres.__all__}
METHODS = [
    netres.Study.with_changes,
    netres.Policy.save,
    Criticality.to_geodata,
    Fit.save,
    Plan.save,
    Scores.to_csv,
    Sweep.save,
]
NAMES |= {method.__qualname__: method for method in METHODS}
FUNCTIONS = [name for name, item in NAMES.items() if inspect.isfunction(item)]


def sections(name):
    """The text under each underlined heading of a NumPy-style docstring."""
    _, *parts = re.split(r"^(\w+)\n-+\n", inspect.getdoc(NAMES[name]), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_every_parameter_and_its_result(name):
    found = sections(name)
    entries = re.findall(r"^([\w*, ]+?)(?: :.*)?\n +\S", found["Parameters"], re.MULTILINE)
    described = [x.strip(" *") for entry in entries if entry[0] != " " for x in entry.split(",")]
    signature = inspect.signature(NAMES[name])
    assert sorted(described) == sorted(signature.parameters.keys() - {"self"})
    assert signature.return_annotation is None or found["Returns"].strip()


@pytest.mark.parametrize("name", NAMES)
def test_the_example_runs(name, tmp_path, monkeypatch):
    for folder in ("configs", "data"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(sections(name)["Examples"], {}, name, None, 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert tried and not failed
