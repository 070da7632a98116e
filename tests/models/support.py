"""Running a model as a user does, and reading the reference cases."""

import json
from pathlib import Path

from netres.models.catalogue import solve_model

ROOT = Path(__file__).resolve().parents[2]


def run(model, parameters, method="auto"):
    return solve_model(model, parameters, method=method)


def reference_cases(name):
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())["cases"]
