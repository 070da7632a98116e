"""Running a model as a user does, and reading the reference cases."""

import json
from pathlib import Path

import yaml

import netres

ROOT = Path(__file__).resolve().parents[2]


def run(model, parameters, method="auto"):
    return netres.solve(
        netres.load_study({"model": model, "parameters": parameters}), method=method
    )


def reference_cases(name):
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())["cases"]


def example(name):
    """The model and the parameters of a file in configs/."""
    study = yaml.safe_load((ROOT / "configs" / f"{name}.yaml").read_text())
    return study["model"], study["parameters"]
