"""Upkeep: no component waits for its job longer than a limit, as a mean over its failures.

The limit is a constraint on each component's own shares of time:

    periods spent waiting <= limit x failures.

So it can be priced. A charge for each period that a component is failed (a Lagrange multiplier)
leaves a system that any solver can take as it is.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from netres.mdp.exact import ExactSolution
from netres.mdp.system import NO_JOB, Component, Measures, System

FIRST_CHARGE = 1.25
"""Times the charge at which mending breaks even. Just above 1 keeps the bound close."""
RAISE = 3.0
MOST_SOLVES = 8
"""By then the charge is over 900 times break-even, so what still waits is waiting for the crew."""
NEGLIGIBLE_SHARE = 1e-7
"""The accuracy of the exact solver's shares of time."""


def waits(system: System, measures: Measures) -> tuple[np.ndarray, np.ndarray]:
    """Each component's share of time spent failed with no job ordered, and failures per period."""
    pairs = list(zip(system.components, measures.choices, strict=True))
    return (
        np.array([shares[c.failed, 0].sum() for c, shares in pairs]),
        np.array([(shares * c.hazard).sum() for c, shares in pairs])
        + np.array([shares[c.up].sum() for c, shares in pairs]) * _struck(system),
    )


def _struck(system: System) -> np.ndarray:
    """Each component's chance per period of being failed by a common shock, while it is up."""
    return sum((x.chance * x.damage for x in system.shocks), np.zeros(len(system.components)))


def overdue(system: System, measures: Measures) -> np.ndarray:
    """Which components wait longer than the system's limit, if it has one."""
    waiting, failures = waits(system, measures)
    if system.upkeep is None:
        return np.zeros(len(waiting), bool)
    return waiting > system.upkeep * failures * (1 + 1e-6) + NEGLIGIBLE_SHARE


def solve_with_upkeep(
    system: System, solve: Callable[[System], ExactSolution]
) -> tuple[ExactSolution, bool]:
    """Charge the components that wait too long, more and more until none does.

    The costs returned leave the charges out. If the limit is met, the lower bound holds for every
    policy that meets it, and else for every policy at all. Also tells whether any charge was made.
    """
    if system.upkeep is None:
        return solve(system), False
    components, limit = system.components, system.upkeep
    horizon = 1 / (1 - (system.discount or 0))
    worst_rate = np.array([c.hazard.max() for c in components]) + _struck(system)
    break_even = np.array(
        [_break_even(system, *x) for x in zip(components, worst_rate, strict=True)]
    )
    # One that never fails shows no wait, but `advise` can still be told that it has failed.
    charges = np.where(worst_rate > 0, 0.0, break_even)
    bounds = []
    for _ in range(MOST_SOLVES):
        used = charges
        found = solve(replace(system, components=tuple(map(_charged, components, used))))
        # Within the limit, a component is failed for at most 1 + limit periods per failure.
        bounds.append(found.lower_bound - horizon * (1 + limit) * used @ worst_rate)
        if found.measures is None:
            return replace(found, lower_bound=bounds[0]), bool(used.any())
        late = overdue(system, found.measures)
        if not (found.converged and (late & (break_even > 0)).any()):
            break
        charges = np.where(late, np.maximum(RAISE * used, FIRST_CHARGE * break_even), used)
    assert found.measures is not None
    failed = [x[c.failed].sum() for c, x in zip(components, found.measures.choices, strict=True)]
    paid = horizon * float(used @ failed)
    lower = min(bounds[0] if late.any() else max(bounds), found.cost - paid)
    found = replace(found, cost=found.cost - paid, upper_bound=found.upper_bound - paid)
    return replace(found, lower_bound=lower), bool(used.any())


def _charged(component: Component, charge: float) -> Component:
    return replace(component, cost=component.cost + charge * component.failed)


def _break_even(system: System, component: Component, hazard: float) -> float:
    """About the charge at which mending a useless component pays; 0 if the crew cannot mend it."""
    busy = component.job != NO_JOB
    moves = np.array([options[0].next for options in component.options]) * busy[:, None]
    to_pay = np.linalg.solve(np.eye(len(busy)) - moves, (component.cost + system.setup_cost) * busy)
    prices = [
        option.next @ to_pay
        for option in component.options[component.failed.argmax()][1:]
        if all(
            x is None or n <= x for n, x in zip(component.needs(option), system.limits, strict=True)
        )
    ]
    if not prices:
        return 0.0
    rate = (hazard or 1 / (system.upkeep or 1)) + 1 - (system.discount or 1)
    return float(max(min(prices), 1e-3 * max(prices)) * rate) or 1e-3 * rate
