"""The study that `netres init` writes for public networks, under transport flow.

Run as `python -m benchmarks.approximate_large {solve,busy,report,criticality} [NAME ...]`. Each
time is that of the whole command in a process of its own, with compiled code cached. Its peer is
the time that warm-started HiGHS would take to price that network's single outages, from a sample.
`grid-N` is a looped street grid of about N pipes.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import netres
from netres.flow.warm import WarmSolver
from netres.study.study import RepairStudy, main_model

FOLDER = Path(os.environ.get("NETRES_NETWORKS", Path(__file__).parents[2] / "shared/networks"))
NETWORKS = {
    "Net3": "water/Net3.inp",
    "RTS-GMLC": "power/rts_gmlc/branch.csv",
    "Shelby": "other/shelby/WaterArcs.csv",
    "case1354": "power/pglib_opf_case1354_pegase.m",
    "Net6": "water/Net6.inp",
}
OTHERS = {
    "case118": "power/pglib_opf_case118_ieee.m",
    "C-Town": "water/CTOWN.INP",
    "L-TOWN": "water/L-TOWN.inp",
}
USUAL = {
    "solve": list(NETWORKS),
    "busy": list(NETWORKS),
    "report": ["Net3", "Net6"],
    "criticality": ["grid-1000", "grid-40000"],
}
UTILIZATION = 0.9


def street_grid(pipes: int, path: Path) -> Path:
    """Every street of the first column and nine in ten of the others, fed at two corners."""
    side, rng = round(math.sqrt(pipes / 1.9)), np.random.default_rng(0)
    places = [(x, y) for x in range(side) for y in range(side)]
    ends = [(f"{x}_{y}", f"{x + 1}_{y}") for x, y in places if x + 1 < side]
    ends += [
        (f"{x}_{y}", f"{x}_{y + 1}")
        for x, y in places
        if y + 1 < side and (not x or rng.random() < 0.9)
    ]
    last = side - 1
    mains = [("R1", "0_0"), ("R2", f"{last}_{last}")]
    lines = [
        "[JUNCTIONS]",
        *(f"{x}_{y} 0 {rng.uniform(2, 60) / len(places):.6f}" for x, y in places),
    ]
    lines += ["[RESERVOIRS]", "R1 60", "R2 60", "[PIPES]"]
    lines += [
        f"P{k} {a} {b} {rng.uniform(60, 200):.1f} 150 120" for k, (a, b) in enumerate(mains + ends)
    ]
    lines += ["[COORDINATES]", *(f"{x}_{y} {100 * x} {100 * y}" for x, y in places)]
    path.write_text("\n".join([*lines, "[OPTIONS]", "Units LPS", "[END]", ""]))
    return path


def first_study(name: str, folder: Path, own_flow: bool = False) -> Path:
    is_grid = name.startswith("grid-")
    file = (
        street_grid(int(name[5:]), folder / "grid.inp")
        if is_grid
        else FOLDER / (NETWORKS | OTHERS)[name]
    )
    overrides = {} if own_flow else {"network.flow": "transport"}
    return netres.init_study(file, folder / "study.yaml", overrides=overrides).study


def command(*words: object) -> tuple[dict[str, Any], float, float]:
    """What a command prints, its seconds, and its peak memory in GB."""
    started = time.perf_counter()
    with tempfile.TemporaryFile() as printed:
        line = [sys.executable, "-m", "netres", *map(str, words), "--json"]
        process = subprocess.Popen(line, stdout=printed, stderr=subprocess.DEVNULL)
        usage = os.wait4(process.pid, 0)[2]
        printed.seek(0)
        return json.load(printed), time.perf_counter() - started, usage.ru_maxrss / 1e6


def peer_seconds(study: RepairStudy) -> float:
    pricer, count = study.infrastructure.pricer, len(study.component_ids)
    solver, sample = WarmSolver(pricer.arcs, pricer.lines), range(0, count, count // 30 + 1)
    started = time.perf_counter()
    for component in sample:
        solver.solve([component])
    return (time.perf_counter() - started) * count / len(sample)


def timed(job: str, path: Path) -> dict[str, str]:
    study = main_model(path, job)
    found, seconds, memory = command(
        job, path, *(["-o", path.parent / "report"] * (job == "report"))
    )
    row = {"Components": f"{len(study.component_ids):,}", "Seconds": f"{seconds:.1f}"}
    row |= {"Over the peer": f"{seconds / peer_seconds(study):.3g}", "GB": f"{memory:.1f}"}
    if job != "criticality":
        error = found["standard_error"] / found["avoidable_cost"]
        row |= {"Standard error": f"{error:.2%}", "Proven gap": f"{found['gap_share']:.1%}"}
    if job == "report":
        row["Gives links up"] = "yes" if any("gives up" in x for x in found["warnings"]) else "no"
    return row | (
        {"Left out": ", ".join(found["left_out"]) or "nothing"} if job == "report" else {}
    )


def busy(path: Path) -> dict[str, str]:
    """Failure rates raised until repairing on failure needs 90% of the crew."""
    study, factor = main_model(path, "busy"), 1.0
    workers = study.settings.crew.workers
    for crew in (None, None, None, workers, workers, workers):  # No queue can grow without end.
        study = study.with_changes({"components.defaults.failure_factor": factor})
        trial = study.with_changes({"crew.workers": crew, "solver.effort": 0.02})
        factor *= UTILIZATION * workers / netres.evaluate(trial, "priority").mean_workers
    # The rules that replace would need more than the whole crew.
    best, rules = netres.solve(study), ("priority", "repair_on_failure")
    rule = min((netres.evaluate(study, name) for name in rules), key=lambda x: x.cost)
    paired = (rule._samples - best._samples) / rule.avoidable_cost
    return {
        "Best rule's utilization": f"{rule.utilization:.0%}",
        "Saving over it": f"{paired.mean():.2%} ± {paired.std(ddof=1) / len(paired) ** 0.5:.2%}",
        "Proven gap": f"{best.gap_share:.0%}",
        "Links past upkeep": str(best._overdue.sum()),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", choices=USUAL)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--own-flow", action="store_true", help="DC or hydraulic, as init writes")
    options = parser.parse_args()
    for number, name in enumerate(options.names or USUAL[options.job]):
        with tempfile.TemporaryDirectory() as folder:
            path = first_study(name, Path(folder), options.own_flow)
            row = {"Network": name} | (
                busy(path) if options.job == "busy" else timed(options.job, path)
            )
        if not number:
            print("|", " | ".join(row), "|\n|---|" + "--:|" * (len(row) - 1))
        print("|", " | ".join(row.values()), "|", flush=True)


if __name__ == "__main__":
    main()
