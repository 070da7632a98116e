"""For each component alone, a short menu of maintenance rules and what each leads to."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from netres.mdp.simulation.machines import MACHINES_REMEMBERED, Fleet, Machine
from netres.mdp.system import REPAIR, REPLACE

ABANDON = 0
"""The first rule on every menu orders nothing."""
THRESHOLDS = 5
"""Levels of wear from which to replace early. Policy iteration then refines the best."""


@dataclass(frozen=True, eq=False)
class Menu:
    """Means per period by component and rule, then facts by component and job (repair, replace).

    Short menus repeat their last rule.

    Attributes
    ----------
    repairs
        Jobs ordered after a failure.
    cost
        Of the jobs, less what storage takes off the outage cost.
    working
        The share of time in each job, on a last axis.
    job_cost, job_holds
        In each period of the job.
    job_rest
        The periods that the job has to go after this one, as seen at a random moment.
    """

    rules: list[list[np.ndarray]]
    downtime: np.ndarray
    repairs: np.ndarray
    cost: np.ndarray
    working: np.ndarray
    job_cost: np.ndarray
    job_rest: np.ndarray
    job_holds: np.ndarray

    def rule(self, component: int, number: int) -> np.ndarray:
        rules = self.rules[component]
        return rules[min(number, len(rules) - 1)]


def menu_rules(machine: Machine) -> list[np.ndarray]:
    """Each job on failure, with early replacement from each of a few levels of wear, or never."""
    early = machine.simple_rule(True, machine.component.up) * machine.component.up
    levels = np.flatnonzero(early)
    picked = np.unique(np.geomspace(1, max(len(levels), 1), THRESHOLDS).round()).astype(int)
    rules = [0 * early]
    for level in [machine.size, *levels[picked[: len(levels)] - 1]]:
        for last in (False, True):
            rules.append(machine.simple_rule(last) + early * (machine.states >= level))
    return list({rule.tobytes(): rule for rule in rules}.values())


def _means(machine: Machine, rule: np.ndarray) -> np.ndarray:
    c = machine.component
    cost = c.cost - c.credits[:, 0]
    columns = (~c.up, c.failed & (rule > 0), cost, c.job == REPAIR, c.job == REPLACE)
    return machine.shares(rule) @ np.column_stack(columns)


def _jobs(machine: Machine) -> np.ndarray:
    c = machine.component
    facts = np.column_stack([c.cost, machine.periods_left - 1, c.holds])
    visits = np.linalg.inv(np.eye(machine.size) - (c.job > 0)[:, None] * machine.moves[:, 0])
    found = np.zeros((2, facts.shape[1]))
    for row, job in enumerate((REPAIR, REPLACE)):
        if len(orders := machine.moves[c.actions == job]):
            periods = orders[0] @ visits * (c.job == job)
            found[row] = periods @ facts / periods.sum()
    return found


@lru_cache(maxsize=MACHINES_REMEMBERED)
def _entry(machine: Machine) -> tuple[list[np.ndarray], list[np.ndarray], np.ndarray]:
    rules = menu_rules(machine)
    return rules, [_means(machine, rule) for rule in rules], _jobs(machine)


def build_menu(fleet: Fleet) -> Menu:
    rules, means, facts = zip(*map(_entry, fleet.machines), strict=True)
    width = max(2, *map(len, rules))
    table = np.array([rows + rows[-1:] * (width - len(rows)) for rows in means])
    jobs = np.array(facts)
    return Menu(
        list(rules),
        *(table[:, :, 0], table[:, :, 1], table[:, :, 2], table[:, :, 3:]),
        *(jobs[:, :, 0], jobs[:, :, 1], jobs[:, :, 2:].round()),
    )
