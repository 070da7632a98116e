"""The basic coherent model by policy iteration, beside its linear program as a peer.

Run with `python -m benchmarks.coherent`. The components all differ, so nothing is lumped. The
peer's time is that of the same program solved by HiGHS, with the policy completed afterwards.
"""

import time
from typing import Any

import numpy as np

from netres.models.catalogue import check_model, solve_model

TARGET_COMPONENTS, TARGET_SECONDS = 12, 30
MOST_LP_COMPONENTS = 10
CASES = ((8, 4), (10, 5), (12, 1), (12, 6), (12, 10))


def _parameters(count: int, needed: int) -> dict[str, Any]:
    random = np.random.default_rng(count)
    components = {
        str(number): {"mean_life": random.uniform(1, 5), "repair_cost": random.uniform(1, 3)}
        for number in range(count)
    }
    return {
        "components": components,
        "structure": {"min_working": needed},
        "failure_penalty": 20,
        "fixed_charge": 10,
    }


def _timed(parameters: dict[str, Any], method: str) -> tuple[Any, float]:
    started = time.perf_counter()
    result = solve_model("coherent_repair", parameters, method=method)
    return result, time.perf_counter() - started


def _row(count: int, needed: int) -> list[str]:
    parameters = _parameters(count, needed)
    result, seconds = _timed(parameters, "exact")
    gap = (result.upper_bound - result.lower_bound) / result.figures["cost"]
    row = [f"{needed} of {count}", f"{check_model('coherent_repair', parameters).states:,}"]
    row += [f"{result.figures['cost']:.6f}", f"{gap:.0e}", f"{seconds:.2f}"]
    if count <= MOST_LP_COMPONENTS:
        peer, peer_seconds = _timed(parameters, "lp")
        row += [f"{peer.figures['lp_cost']:.6f}", f"{peer_seconds:.2f}"]
        return [*row, f"{peer_seconds / seconds:.1f}", ""]
    met = result.converged and seconds < TARGET_SECONDS
    return [*row, "", "", "", ("met" if met else "missed") if count == TARGET_COMPONENTS else ""]


def main() -> None:
    _timed(_parameters(3, 1), "lp")  # so that no row pays for the imports
    heads = ["System", "States", "Cost", "Relative gap", "Policy iteration (s)", "LP cost"]
    heads += ["LP (s)", "LP / policy iteration", f"Under {TARGET_SECONDS} s"]
    for row in (heads, ["---"] * len(heads), *(_row(*case) for case in CASES)):
        print(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main()
