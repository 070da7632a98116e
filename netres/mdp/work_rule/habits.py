"""The work rule that does with each component what a given policy mostly does."""

import numpy as np

from netres.mdp.rules import Rule
from netres.mdp.simulation.machines import Machine, fleet_of
from netres.mdp.system import REPLACE, Measures, System
from netres.mdp.work_rule.rule import NEVER, WorkRule


def habits(
    system: System, measures: Measures, prices: np.ndarray, given_up: tuple[int, ...]
) -> WorkRule:
    """`prices` are the costs of a period of each component's downtime.

    The order is that of the cost which a job ends, for each worker and period that it takes.
    """
    jobs, early, urgency = [], [], []
    pairs = zip(fleet_of(system).machines, measures.choices, strict=True)
    for i, (machine, shares) in enumerate(pairs):
        failed = machine.component.failed.argmax()
        option = _usual_job(machine, shares) * (system.upkeep is not None or i not in given_up)
        jobs.append(int(machine.component.actions[failed, option]))
        early.append(_first_replaced(machine, shares) if option else NEVER)
        work = machine.job_periods[failed, option] * max(machine.needs[failed, option, 0], 1)
        urgency.append(prices[i] / work)
    order = np.argsort(-np.array(urgency), kind="stable")
    return WorkRule(tuple(order.tolist()), tuple(jobs), tuple(early))


def restated(system: System, rule: Rule) -> WorkRule:
    """A simple rule as a work rule."""
    failed = [c.failed.argmax() for c in system.components]
    jobs = [
        c.actions[s, own[s]]
        for c, s, own in zip(system.components, failed, rule.wanted, strict=True)
    ]
    early = (rule.turn == 2).argmax(axis=1)
    return WorkRule(tuple(rule.order.tolist()), tuple(map(int, jobs)), tuple(early.tolist()))


def _usual_job(machine: Machine, shares: np.ndarray) -> int:
    """The option taken most after a failure, of those that order a job. 0 if none is possible."""
    failed = machine.component.failed.argmax()
    possible = np.flatnonzero(machine.allowed[failed, 1:]) + 1
    return int(possible[shares[failed, possible].clip(0).argmax()]) if len(possible) else 0


def _first_replaced(machine: Machine, shares: np.ndarray) -> int:
    """The first state that is more often left by an early replacement than in any other way."""
    c = machine.component
    replaced = (shares * (c.actions == REPLACE) * machine.allowed).sum(axis=1) * c.up
    mostly = replaced > np.maximum(shares[:, 0] * machine.leave[:, 0], 1e-6 * machine.slowest)
    return int(mostly.argmax())
