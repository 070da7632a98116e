"""For each component alone, a short menu of maintenance rules and what each leads to."""

from dataclasses import dataclass

import numpy as np

from netres.mdp.simulation.machines import Fleet, Machine
from netres.mdp.system import REPLACE

ABANDON = 0
"""The first rule on every menu orders nothing."""
THRESHOLDS = 5


@dataclass(frozen=True, eq=False)
class Menu:
    """Means per period, shaped (components, rules). Short menus repeat their last rule."""

    rules: list[list[np.ndarray]]
    downtime: np.ndarray
    cost: np.ndarray
    replace_cost: np.ndarray
    working: np.ndarray
    replacing: np.ndarray
    repairs: np.ndarray
    """Jobs ordered after a failure."""
    holds: np.ndarray
    """With a last axis for the resources."""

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
    replacing = c.job == REPLACE
    columns = (~c.up, c.cost, c.cost * replacing, c.job > 0, replacing, c.failed & (rule > 0))
    return machine.shares(rule) @ np.column_stack([*columns, c.holds])


def build_menu(fleet: Fleet) -> Menu:
    rules = {machine: menu_rules(machine) for machine in set(fleet.machines)}
    width = max(2, *map(len, rules.values()))
    means = {}
    for machine, own in rules.items():
        rows = [_means(machine, rule) for rule in own]
        means[machine] = rows + rows[-1:] * (width - len(rows))
    table = np.array([means[machine] for machine in fleet.machines])
    columns = np.moveaxis(table[:, :, :6], 2, 0)
    return Menu([rules[machine] for machine in fleet.machines], *columns, table[:, :, 6:])
