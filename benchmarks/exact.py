"""The exact solver beside Storm, mdpsolver and the HiGHS LP, and on its own at larger sizes.

    pip install ".[benchmark]"
    python -m benchmarks.exact            # or: ... alone, to leave the peers out

Every run has a process of its own, whose peak resident memory is reported. The networks are the
fuel network with further links added.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parents[1]
MORE_LINKS = [(2, 4), (1, 5), (2, 5), (1, 3), (3, 4), (4, 5)]
PEERS = {"storm": "Storm", "mdpsolver": "mdpsolver", "highs_lp": "HiGHS LP"}
MOST_SECONDS = 900


class Case(NamedTuple):
    links: int
    rarity: float = 1.0
    workers: int | None = None

    def __str__(self) -> str:
        rarer = f", failures {1 / self.rarity:,.0f} times rarer" if self.rarity < 1 else ""
        return f"{self.links} links{rarer}{f', {self.workers} workers' if self.workers else ''}"


class Run(NamedTuple):
    seconds: float
    cost: float
    megabytes: float


def _write_study(case: Case, folder: Path) -> Path:
    more = [f"{k},{a},{b},1,2\n" for k, (a, b) in enumerate(MORE_LINKS[: case.links - 6], 7)]
    (folder / "links.csv").write_text((ROOT / "data/fuel/links.csv").read_text() + "".join(more))
    chances = {"p_age": 0.2, "p_fail_new": 0.1, "p_fail_old": 0.3}
    defaults = {key: value * case.rarity for key, value in chances.items()}
    study = {
        "network": {
            "nodes": str(ROOT / "data/fuel/nodes.csv"),
            "links": "links.csv",
            "shortfall_penalty": 10,
        },
        "components": {"defaults": defaults | {"repair_cost": 1, "replace_cost": 2}},
        "crew": {"workers": case.workers},
    }
    (folder / "study.yaml").write_text(json.dumps(study))
    return folder / "study.yaml"


def _child(*words: object) -> Any:
    command = [sys.executable, "-m", "benchmarks.exact", "child", *map(str, words)]
    done = subprocess.run(
        command, stdout=subprocess.PIPE, cwd=ROOT, check=True, timeout=MOST_SECONDS
    )
    return json.loads(done.stdout.splitlines()[-1])


def _work(job: str, folder: str, details: str) -> None:
    """In the child: score the study, solve it through the public interface, or run one solver."""
    import numpy as np

    found: tuple[float, ...]
    if job in ("score", "whole"):
        import netres

        study = netres.load_study(Path(folder, "study.yaml"))
        np.save(Path(folder, "costs.npy"), study.outages.table().cost)
        estimate = netres.check(study, method="exact").memory_bytes / 1e6
        found = (estimate, netres.solve(study, method="exact").cost if job == "whole" else 0)
    else:
        from benchmarks import exact_peers

        found = getattr(exact_peers, job)(np.load(Path(folder, "costs.npy")), *json.loads(details))
    status = Path("/proc/self/status").read_text()
    print(json.dumps([*found, int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6]))


def _runs(case: Case, jobs: list[str]) -> dict[str, Run]:
    with tempfile.TemporaryDirectory() as folder:
        _write_study(case, Path(folder))
        _child("score", folder, "")
        runs = {job: Run(*_child(job, folder, json.dumps(case[1:]))) for job in jobs}
    for job, run in runs.items():
        if abs(run.cost - runs["netres"].cost) > 2e-6 * run.cost:
            raise SystemExit(f"{case}: {job} gives {run.cost} and netres {runs['netres'].cost}")
    return runs


def beside_peers() -> None:
    print("| Case | Solver | Seconds | Peak MB | Cost | Time over netres | Memory over netres |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for case in Case(7), Case(6, 0.01):
        runs = _runs(case, ["netres", *PEERS])
        for job, run in runs.items():
            over, cost = (">", "unfinished") if math.isnan(run.cost) else ("", f"{run.cost:.6f}")
            ratios = run.seconds / runs["netres"].seconds, run.megabytes / runs["netres"].megabytes
            print(
                f"| {case} | {PEERS.get(job, job)} | {over}{run.seconds:.3g} | "
                f"{run.megabytes:,.0f} "
                f"| {cost} | {over}{ratios[0]:,.0f} | {ratios[1]:.1f} |",
                flush=True,
            )


def alone() -> None:
    print("| Case | Seconds | Peak MB of `netres solve` | Estimate of `check` | Error |")
    print("|---|--:|--:|--:|--:|")
    for case in Case(7), Case(8), Case(8, 0.001), Case(9), Case(9, 0.01), Case(10), Case(12, 1, 2):
        runs = _runs(case, ["netres", "whole"])
        estimate, _, peak = runs["whole"]
        print(
            f"| {case} | {runs['netres'].seconds:.3g} | {peak:,.0f} | {estimate:,.0f} | "
            f"{estimate / peak - 1:+.0%} |",
            flush=True,
        )


def main() -> None:
    if sys.argv[1:2] == ["child"]:
        _work(*sys.argv[2:])
        sys.stdout.flush()
        os._exit(0)  # An unfinished peer may still be running.
    if sys.argv[1:] != ["alone"]:
        beside_peers()
        print()
    alone()


if __name__ == "__main__":
    main()
