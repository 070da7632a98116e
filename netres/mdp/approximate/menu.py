"""For each component alone, a short menu of maintenance rules and what each leads to."""

from dataclasses import dataclass

import numpy as np

from netres.mdp.simulation.machines import Fleet, Machine
from netres.mdp.system import REPAIR, REPLACE

ABANDON = 0
"""The first rule on every menu orders nothing."""
THRESHOLDS = 5


@dataclass(frozen=True, eq=False)
class Menu:
    """Means per period by component and rule, then facts by component and job (repair, replace).

    Short menus repeat their last rule.

    Attributes
    ----------
    repairs
        Jobs ordered after a failure.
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
    columns = (~c.up, c.failed & (rule > 0), c.job == REPAIR, c.job == REPLACE)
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


def build_menu(fleet: Fleet) -> Menu:
    rules = {machine: menu_rules(machine) for machine in set(fleet.machines)}
    width = max(2, *map(len, rules.values()))
    means = {}
    for machine, own in rules.items():
        rows = [_means(machine, rule) for rule in own]
        means[machine] = rows + rows[-1:] * (width - len(rows))
    table = np.array([means[machine] for machine in fleet.machines])
    facts = {machine: _jobs(machine) for machine in rules}
    jobs = np.array([facts[machine] for machine in fleet.machines])
    return Menu(
        [rules[machine] for machine in fleet.machines],
        *(table[:, :, 0], table[:, :, 1], table[:, :, 2:]),
        *(jobs[:, :, 0], jobs[:, :, 1], jobs[:, :, 2:].round()),
    )
