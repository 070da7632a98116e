"""Whole reports on small studies that, between them, have every pair of features.

    python -m benchmarks.combinations [SEED]

A feature, or a pair of them, that `check` refuses is listed with the reason. Every other pair must
get its report, under each kind of flow. Any other error ends the run.
"""

import itertools
import random
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import netres

DATA = Path(__file__).parents[1] / "data"
WEAR = {"failures_per_year": 0.5, "years_until_old": 10, "old_failure_ratio": 6}
JOBS = {"repair_hours": 12, "replace_hours": 24, "repair_cost": 9000, "replace_cost": 40_000}
TOWN = {"file": str(DATA / "quake/town.inp"), "crs": "EPSG:4326", "shortfall_penalty": 60}
GRID = {"file": str(DATA / "power/valley.m"), "nodes": str(DATA / "power/buses.csv")}
GRID |= {"flow": "dc", "crs": "EPSG:3857"}
BUSES = {"nodes": str(DATA / "quake/buses.csv"), "links": str(DATA / "quake/lines.csv")}
WATER = TOWN | {"flow": "hydraulic"}
BOTH = {
    "networks": {"power": BUSES | {"unit": "MW", "crs": "EPSG:4326"}, "water": WATER},
    "needs": [{"node": "water/intake", "needs": ["power/node:riverside"]}],
}


class Base(NamedTuple):
    """The study's networks, and the ids of the links that can fail, of a node and of a supply."""

    keys: dict[str, Any]
    links: list[str]
    node: str
    supply: str


BASES = {
    "transport": Base({"network": TOWN}, ["trunk", "intake", "booster"], "node:works", "river"),
    "hydraulic": Base({"network": WATER}, ["trunk", "intake", "booster"], "node:works", "river"),
    "dc": Base({"network": GRID}, ["1", "2", "3"], "node:2", "gen1"),
    "two networks": Base(
        BOTH, ["water/trunk", "water/intake", "water/well"], "power/node:riverside", "water/river"
    ),
}


def features(base: str, folder: Path) -> dict[str, dict[str, Any]]:
    """Changes to the study, by name."""
    keys, links, node, supply = BASES[base]
    grid, pipes = (
        ("network", "network") if "network" in keys else ("networks.power", "networks.water")
    )
    (folder / "valves.csv").write_text("link,node\ntrunk,works\n")
    rows = [(name, year) for k, name in enumerate(links) for year in range(2001 + k, 2024, 2 + k)]
    (folder / "log.csv").write_text("asset,date\n" + "".join(f"{x},{y}-03-01\n" for x, y in rows))
    laid = "".join(f"{name},{1960 + 9 * k}\n" for k, name in enumerate(links))
    (folder / "register.csv").write_text(f"id,installed\n{laid}")
    change = {"overrides": {links[0]: {"failure_factor": 0.3}}}
    upgrade = {"name": "Lining", "price": 9000, "life_years": 20, "components": change}
    return {
        "hidden wear": {"information": "hidden", "solver.age_cap": 3},
        "discounting": {"criterion": "discounted", "discount_rate": 0.05},
        "upkeep": {"upkeep": "1 week"},
        "hazard": {"hazards": [{"name": "ice", "events_per_year": 0.1, "damage_chance": 0.3}]},
        "setup and batches": {"crew.setup_cost": 500, "crew.batch_discount": 0.2},
        "machines": {
            "crew.resources": {"digger": 1},
            "components.defaults.repair_resources": {"digger": 1},
        },
        "response time": {"crew.response_hours": 2},
        "wages": {"crew.wage": 50, "crew.service_target": 0.99},
        "travel": {"crew.travel": {"depot": node, "km_per_hour": 30}},
        "failing supply": {"components.supplies": [supply]},
        "failing node": {"components.nodes": [node]},
        "random durations": {"components.defaults.durations": "geometric"},
        "Weibull life": {
            f"components.overrides.{links[1]}": {"weibull_shape": 2, "weibull_scale_years": 5}
        },
        "load curve": {f"{grid}.load_curve": str(DATA / "power/coast-load.csv")},
        "valves": {f"{pipes}.valves": str(folder / "valves.csv")},
        "upgrades": {"upgrades": [upgrade], "budget": 10_000},
        "approximate": {"solver.method": "approximate"},
        "records": {
            "records": {
                "assets": str(folder / "register.csv"),
                "failures": str(folder / "log.csv"),
            },
            "plan": {"years": 5, "yearly_budget": 50_000},
        },
    }


def study_with(base: str, changes: list[dict[str, Any]]) -> netres.Study:
    keys, links, _, _ = BASES[base]
    study = keys | {
        "period": "12 hours",
        "components": {"links": links, "defaults": WEAR | JOBS},
        "crew": {"workers": 2},
        "solver": {"effort": 0.2},
    }
    return netres.load_study(study, {key: x for each in changes for key, x in each.items()})


def refusal(base: str, changes: list[dict[str, Any]]) -> str | None:
    try:
        netres.check(study_with(base, changes))
    except netres.InputError as error:
        return str(error)
    return None


def try_all(base: str, folder: Path, rng: random.Random) -> None:
    known, refused = features(base, folder), set()
    for size in 1, 2:
        for names in itertools.combinations(known, size):
            if reason := refusal(base, [known[name] for name in names]):
                print(f"{base} with {' and '.join(names)}: refused. {reason}")
                refused.add(frozenset(names))
        known = {name: x for name, x in known.items() if {name} not in refused}
    wanted = set(map(frozenset, itertools.combinations(known, 2))) - refused
    while wanted:
        drawn = (rng.sample(list(known), 7) for _ in range(300))
        pairs = {tuple(x): set(map(frozenset, itertools.combinations(x, 2))) for x in drawn}
        names = max(
            (x for x in pairs if not pairs[x] & refused), key=lambda x: len(pairs[x] & wanted)
        )
        wanted -= pairs[names]
        print(f"{base} with {', '.join(names)}:", end=" ", flush=True)
        started, study = time.perf_counter(), study_with(base, [known[name] for name in names])
        report = netres.write_report(study, folder / "report")
        print(f"{time.perf_counter() - started:.0f} s.", *report.left_out.items(), flush=True)


if __name__ == "__main__":
    for name in BASES:
        with tempfile.TemporaryDirectory() as scratch:
            try_all(name, Path(scratch), random.Random(int(sys.argv[1]) if sys.argv[1:] else 0))
