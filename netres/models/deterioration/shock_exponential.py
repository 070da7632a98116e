"""Optimal stopping for a pair under exponential damage (section 4.5.4 of Ohashi, 1984).

Measure what is left of each component in mean shocks, u and v. The next shock is fatal with
chance exp(-u - v), and it is optimal to replace once u + v is at most a margin m, where
m = ln(shock rate * failure cost / optimal cost). Iterating that equation is Dinkelbach's method.
"""

import math

import numpy as np
import pandas as pd
from scipy.integrate import quad_vec
from scipy.special import gammainc, gammaincc, gammaln, xlogy

from netres.models.deterioration.other_parameters import ShockExponential
from netres.models.result import Findings, ModelResult, estimated
from netres.models.size import ModelSize, refuse_above
from netres.models.structure import NetworkCosts, refuse_network

MOST_SHOCKS = 2_000
TOLERANCE = 1e-10


def _strengths(given: ShockExponential) -> np.ndarray:
    return np.divide(given.failure_level, given.mean_damage)


def check(given: ShockExponential, system: NetworkCosts | None) -> ModelSize:
    refuse_network(system, given.variant)
    shocks = math.ceil(min(_strengths(given).max(), 1e18))
    refuse_above(MOST_SHOCKS, shocks, "mean shocks to a failure", "Check mean_damage and its unit")
    return ModelSize(2, 0, 10**6, "numerical")


def _poisson(count: np.ndarray, mean: float) -> np.ndarray:
    return np.exp(xlogy(count, mean) - mean - gammaln(count + 1))


def _cycle(first: float, second: float, margin: float) -> tuple[float, float]:
    """The mean number of shocks in a cycle, and the chance that it ends in failure.

    Both are sums over n of an expectation on the event that the pair is kept after n shocks.
    """
    most = max(first, second)
    shocks = np.arange(1, math.ceil(most + 12 * math.sqrt(most) + 40))

    def beyond(strength: float, least: float) -> np.ndarray:
        """P[left > least] and E[exp(-left); left > least] for one component, by n."""
        if least < 0:
            spent = gammaincc(shocks, strength)
            return np.array([np.ones(len(shocks)), _poisson(shocks, strength) + spent])
        room = max(strength - least, 0)
        return np.array([gammainc(shocks, room), math.exp(-least) * _poisson(shocks, room)])

    def split(left: float) -> np.ndarray:
        kept = beyond(second, margin - left) @ _poisson(shocks - 1, first - left)
        return kept * [1, math.exp(margin - left)]

    # The first component has more than the margin left, or nothing, or something in between.
    total = (beyond(first, margin) * beyond(second, -1)).sum(axis=1)
    total += beyond(second, margin) @ gammaincc(shocks, first)
    low, high = max(margin - second, 0), min(margin, first)
    if low < high:
        total += quad_vec(split, low, high, epsrel=TOLERANCE)[0] * [1, math.exp(-margin)]
    return 1 + total[0], math.exp(-first - second) + total[1]


def solve(given: ShockExponential, system: NetworkCosts | None, use_lp: bool) -> ModelResult:
    first, second = _strengths(given)

    def outcome(margin: float) -> dict[str, float]:
        shocks, failure = _cycle(first, second, margin)
        cycle = shocks / given.shock_rate
        cost = (given.replacement_cost + given.failure_cost * failure) / cycle
        return {"cost": cost, "margin": margin, "mean_cycle": cycle, "failure_probability": failure}

    best = run_to_failure = outcome(0)
    for _ in range(100):
        previous = best["cost"]
        best = outcome(math.log(max(given.shock_rate * given.failure_cost / previous, 1)))
        if abs(previous - best["cost"]) <= TOLERANCE * previous:
            break
    error = abs(previous - best["cost"]) + TOLERANCE * previous
    margins = np.linspace(0, min(first + second, 3 * best["margin"] + 2), 41)
    found = Findings(
        figures=best | {"mean_life": run_to_failure["mean_cycle"]},
        frames={"margins": pd.DataFrame(map(outcome, margins))},
        assumptions=["Replacement is instant, renews both components, and follows a shock."],
    )
    found.summary += [
        f"The best policy costs {best['cost']:.6g} per unit time in the long run, against "
        f"{run_to_failure['cost']:.6g} for running to failure.",
        f"Replace once the damage that the two can still take, each counted in mean shocks, adds "
        f"up to {best['margin']:.4g} or less.",
    ]
    exactness = estimated(best["cost"], error, "the quadrature's tolerance and the last iteration")
    return found.result("deterioration", given.variant, "cost", exactness)
