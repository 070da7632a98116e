"""Studies and commands for tests."""

import json
from pathlib import Path

import pandas as pd
from typer.testing import CliRunner

import netres
from netres.cli.commands import app

ROOT = Path(__file__).resolve().parents[1]
FUEL = ROOT / "configs/fuel.yaml"
BASE = {"p_age": 0.2, "p_fail_new": 0.1, "p_fail_old": 0.3, "repair_cost": 1, "replace_cost": 2}


def defaults(**values):
    return {f"components.defaults.{key}": value for key, value in values.items()}


def study_of(nodes, links, penalty=10, changes=None, **study):
    """Nodes are `{id: demand}`, a supply being negative; links `(id, from, to, capacity, cost)`."""
    network = netres.network_from_tables(
        pd.DataFrame(
            {"id": name, "supply": max(-amount, 0), "demand": max(amount, 0)}
            for name, amount in nodes.items()
        ),
        pd.DataFrame(links, columns=["id", "from", "to", "capacity", "cost"]),
        shortfall_penalty=penalty,
    )
    return netres.load_study({"components": {"defaults": BASE}} | study, changes, network=network)


def parallel_pair(**options):
    """Either link serves the demand; it costs 100 when both are down."""
    links = [("a", "s", "t", 1, 0), ("b", "s", "t", 1, 0)]
    return study_of({"s": -1, "t": 1}, links, 100, **options)


def triangle(**options):
    links = [("a", "s", "t", 2, 1), ("b", "s", "u", 3, 1), ("c", "u", "t", 1, 1)]
    return study_of({"s": -5, "t": 2, "u": 1}, links, **options)


def command(*words):
    return CliRunner().invoke(app, [str(word) for word in words])


def answer(*words):
    """The JSON that a command prints, which must be all that it prints."""
    done = command(*words, "--json")
    assert done.exit_code == 0, done.stderr
    return json.loads(done.stdout)
