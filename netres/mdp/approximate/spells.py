"""A lower bound on large losses that is linear in what each component does.

A period loses at least the dearest single outage in it. So for each level of loss, the time above
that level is at least the time in which some component that costs more than it is down. Such time
comes in spells. The component whose failure starts a spell is charged for that period and for its
repair, and replacements are charged by their share of the crew. docs/approximate.md has the proof.
"""

import numpy as np

from netres.mdp.simulation.machines import OPTIONS, Fleet, Machine
from netres.mdp.system import REPAIR, REPLACE


def _longest(machine: Machine, job: int) -> float:
    return float(machine.periods_left[machine.component.job == job].max(initial=0.0))


def _holds(machine: Machine, job: int) -> np.ndarray:
    """The least that the job ever holds; more than any limit if there is no such job."""
    c = machine.component
    return c.holds[c.job == job].min(axis=0, initial=1 << 50)


def spell_costs(fleet: Fleet, losses: np.ndarray, floor: float) -> list[np.ndarray]:
    """Costs by state and option whose means add up to no more than the mean loss above `floor`.

    `losses` has each component's loss when it alone is down.
    """
    machines, restart = fleet.machines, fleet.packed.restart
    counted = losses > floor
    counted &= [not (m.component.actions[m.component.up] == REPAIR).any() for m in machines]
    shock = np.array([machine.hazard.max() for machine in machines])
    repair = np.array([_longest(machine, REPAIR) for machine in machines])
    spell = 1.0 if restart else max(min(m.outage_periods for m in machines), 1.0)
    order = np.argsort(-losses * counted, kind="stable")[: counted.sum()]
    crowding = 1 + (1 + 1 / spell) * np.cumsum((shock * (1 + repair))[order])
    bands = losses[order] - np.append(losses[order][1:], floor)[: len(order)]
    weight = np.zeros(len(machines))
    weight[order] = np.cumsum((bands / crowding)[::-1])[::-1]

    repairing, replacing = (
        np.array([_holds(m, job) for m in machines]) for job in (REPAIR, REPLACE)
    )
    shares = np.minimum(replacing / np.maximum(fleet.limits, 1), 1.0)
    shares = np.column_stack([shares, np.full(len(machines), 1 / max(counted.sum(), 1))])
    share = shares[:, (weight @ shares).argmax()]
    costs = []
    for i, machine in enumerate(machines):
        c, claim = machine.component, machine.hazard * (1 - restart)
        claim += (c.job == REPAIR)[:, None]
        claim += (
            shock[i] * (1 + repair[i]) * np.outer(c.failed, np.arange(OPTIONS) == 0) * (1 - restart)
        )
        if weight[i]:
            beside = counted & (repairing + replacing[i] <= fleet.limits).all(axis=1)
            hidden = repair[beside].max(initial=0.0) + min(shock[counted].sum(), 1.0)
            if hidden < _longest(machine, REPLACE):
                claim += share[i] * ((c.job == REPLACE)[:, None] - hidden * (c.actions == REPLACE))
        costs.append(weight[i] * claim)
    return costs
