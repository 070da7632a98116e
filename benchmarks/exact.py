"""The exact solver beside Storm and mdpsolver, and on its own at larger sizes.

    pip install ".[benchmark]"
    python -m benchmarks.exact peers [CASE ...]     # by default all seeds, which takes over an hour
    python -m benchmarks.exact commands [CASE ...]  # `netres solve`, from start to end
    python -m benchmarks.exact first                # `netres report`, with nothing compiled yet

A case is LINKS:RARITY:SEED, such as 7:0.1:3, or NETWORK:LINKS, such as Net3:9. After `peers`, the
name of a peer leaves the other out.
"""

import gc
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from functools import partial
from pathlib import Path
from typing import Any

import netres
from benchmarks.exact_cases import ROOT, Unlike, named

RARITIES = 1, 0.1, 0.01, 0.001
SEEDS = [f"7:{rarity}:{seed}" for rarity in RARITIES for seed in range(10)]
COMMANDS = ["8:1:0", "9:1:0", "9:0.01:0", "10:1:0", "10:0.1:0"]
COMMANDS += ["case118:8", "L-TOWN:8", "Net3:9", "case73:9", "GasLib40:10", "Net3:12"]
PEERS = "mdpsolver", "Storm"
ENOUGH, LEAST_SECONDS = 150, 15
"""A peer is stopped when it has taken so many times as long as netres, and at least so long."""
ROUNDS, REPEATS = 5, 5
"""A shared machine slows by half for seconds on end, so each case's repeats are spread out."""


def _solved(cases: list[Unlike]) -> list[tuple[float, float, list[float]]]:
    """For each: the median seconds of `netres.solve`, its cost, and the peers' cost table."""
    studies, costs, times = [], [], [[] for _ in cases]
    for case in cases:
        with tempfile.TemporaryDirectory() as folder:
            studies.append(netres.load_study(case.write(Path(folder))))
        found = netres.solve(studies[-1])  # This prices the outages and loads the compiled code.
        if not (found.converged and found.method == "exact"):
            raise SystemExit(f"{case}: netres did not prove an optimum")
        costs.append(found.cost)
    for _ in range(ROUNDS):
        for study, own in zip(studies, times, strict=True):
            own += timeit.repeat(partial(netres.solve, study), gc.enable, repeat=REPEATS, number=1)
    tables = (study.outages.table().cost.tolist() for study in studies)
    return list(zip(map(statistics.median, times), costs, tables, strict=True))


def _process(*arguments: object, given: str = "", **env: str) -> tuple[Any, float, float]:
    """Run Python. Gives its JSON, its seconds and its peak resident megabytes."""
    started, pipe = time.perf_counter(), subprocess.PIPE
    command = [sys.executable, "-m", *map(str, arguments)]
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, text=True, cwd=ROOT, env=os.environ | env
    ) as child:
        child.stdin.write(given)
        child.stdin.close()
        printed, (_, status, usage) = child.stdout.read(), os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(command)} failed")
    seconds = time.perf_counter() - started
    return json.loads(printed[printed.index("{") :]), seconds, usage.ru_maxrss * 1024 / 1e6


def peers(*names: str) -> None:
    print("| Case | netres, s | Fastest peer | Its s | Its peak MB | Ratio | Difference in cost |")
    print("|---|--:|---|--:|--:|--:|--:|")
    names_of_cases = [x for x in names if x not in PEERS] or [*SEEDS, "6:0.01:0"]
    ratios, cases = [], [*map(named, names_of_cases)]
    # netres goes first on every case: the machine is slow for a while after a peer frees gigabytes.
    for case, (seconds, cost, table) in zip(cases, _solved(cases), strict=True):
        best = max(ENOUGH * seconds, LEAST_SECONDS)
        row = f"none finished | >{best:.3g} | | >{best / seconds:.0f} |"
        for peer in [x for x in names if x in PEERS] or PEERS:
            task = json.dumps([peer, case.figures(), table, best])
            found, _, megabytes = _process("benchmarks.exact_peers", given=task)
            if found["seconds"] < best:
                best, off = found["seconds"], abs(found["cost"] / cost - 1)
                row = f"{peer} | {best:.3g} | {megabytes:,.0f} | {best / seconds:.0f} | {off:.0e}"
                if off > 1e-4:
                    raise SystemExit(f"{case}: {peer} gives {found['cost']} and netres {cost}")
        ratios.append(best / seconds)
        print(f"| {case} | {seconds:.3g} | {row} |", flush=True)
    print(f"\nThe worst ratio is {math.floor(min(ratios))}.")


def commands(*names: str) -> None:
    from netres.mdp.exact.size import exact_size

    print("| Case | States | Seconds | Peak MB | Estimate of `check` |\n|---|--:|--:|--:|--:|")
    for case in map(named, names or COMMANDS):
        with tempfile.TemporaryDirectory() as folder:
            file = case.write(Path(folder))
            found, seconds, megabytes = _process("netres", "solve", file, "--json")
            size = exact_size(netres.load_study(file).system())
        if found["method"] != "exact":
            raise SystemExit(f"{case} was not solved exactly")
        figures = f"{seconds:.3g} | {megabytes:,.0f} | {size.memory_bytes / 1e6:,.0f}"
        print(f"| {case} | {size.states:,} | {figures} |", flush=True)


def first() -> None:
    print("| `netres report configs/fuel.yaml` | Seconds |\n|---|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for run in "first run", "second run":
            words = "netres", "report", "configs/fuel.yaml", "-o", Path(folder, run), "--json"
            print(f"| {run} | {_process(*words, NUMBA_CACHE_DIR=folder)[1]:.3g} |", flush=True)


if __name__ == "__main__":
    tables = {table.__name__: table for table in (peers, commands, first)}
    if not sys.argv[1:] or sys.argv[1] not in tables:
        raise SystemExit(__doc__)
    tables[sys.argv[1]](*sys.argv[2:])
