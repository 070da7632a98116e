"""Compiled code is never stale, mends itself, and can be made by two processes at once."""

import ast
import os
import shutil
import subprocess
import sys

import pytest

from netres.common import compile_cache
from tests.studies import ROOT

KERNEL = """
from netres.common.compiled import compiled
from netres.sample.helper import times

@compiled
def scaled(x):
    return times(x)
"""
HELPER = """
from netres.common.inner import inner
from netres.sample import constants

@inner
def times(x):
    return x * constants.FACTOR
"""
RUN = """
from netres.sample.kernel import scaled
print(*[scaled(x) for x in {}], sum(scaled.stats.cache_misses.values()))
"""


class Package:
    """A copy of `netres.common` beside a kernel whose constant stands two imports away."""

    def __init__(self, folder):
        self.folder, self.sample = folder, folder / "netres/sample"
        skip = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / "netres/common", folder / "netres/common", ignore=skip)
        self.sample.mkdir()
        (folder / "netres/__init__.py").touch()
        files = {"__init__": "", "kernel": KERNEL, "helper": HELPER, "constants": "FACTOR = 2"}
        for name, text in files.items():
            (self.sample / f"{name}.py").write_text(text)

    def start(self, arguments="[5]"):
        env = {key: x for key, x in os.environ.items() if key != "NUMBA_CACHE_DIR"}
        command = [sys.executable, "-B", "-c", RUN.format(arguments)]
        return subprocess.Popen(
            command, cwd=self.folder, env=env, stdout=subprocess.PIPE, text=True
        )

    def run(self, arguments="[5]"):
        """The results, then how many signatures had to be compiled."""
        return self.start(arguments).communicate()[0].split()

    @property
    def cached(self):
        return list(self.sample.glob("__pycache__/*"))


@pytest.fixture
def package(tmp_path):
    return Package(tmp_path)


def test_a_constant_changed_in_another_file_is_compiled_in(package):
    assert [package.run(), package.run()] == [["10", "1"], ["10", "0"]]
    (package.sample / "constants.py").write_text("FACTOR = 3")
    assert package.run() == ["15", "1"]
    assert len(package.cached) == 1


def test_a_damaged_cache_is_rebuilt(package):
    package.run()
    (file,) = package.cached
    whole = file.read_bytes()
    middle = len(whole) // 2
    for damaged in (b"", whole[:middle], whole[:middle] + b"?" * 64 + whole[middle + 64 :]):
        file.write_bytes(damaged)
        assert package.run() == ["10", "1"]
    assert package.run() == ["10", "0"]


def test_two_first_runs_at_once_keep_their_signatures_apart(package):
    runs = [package.start("[5, 0.25]"), package.start("[0.25, 5]")]
    assert [x.communicate()[0].split()[:2] for x in runs] == [["10", "0.5"], ["0.5", "10"]]
    assert package.run("[5, 0.25]") == ["10", "0.5", "0"]


def test_the_digest_covers_every_module_that_compiled_code_can_see():
    """Python's own account of each module's imports, against the quick search that finds them."""
    for file in (ROOT / "netres").rglob("*.py"):
        wanted = set()
        for node in ast.parse(file.read_text("utf-8")).body:
            if isinstance(node, ast.Import):
                assert not [x for x in node.names if x.name.startswith("netres.")], file
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{file} has a relative import"
                home = ROOT.joinpath(*node.module.split("."))
                for name in (x.name for x in node.names if node.module.startswith("netres.")):
                    choices = (home / f"{name}.py", home / name / "__init__.py")
                    choices += (home.with_suffix(".py"), home / "__init__.py")
                    wanted.add(next(x for x in choices if x.is_file()))
        assert wanted <= set(compile_cache.imported_by(file)), file
