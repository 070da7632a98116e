"""Systems for tests, and an explicit-matrix brute force that shares no code with the solver."""

import itertools
import json
from pathlib import Path

import numpy as np

from netres.common.outages import CostTable
from netres.mdp.system import REPLACE, System
from netres.models.repair_replace import Asset, Job, build_component
from netres.models.wear import Ages, two_levels

REFERENCE = json.loads((Path(__file__).parent / "reference/repair-replace.json").read_text())


def fuel_table():
    costs = REFERENCE["fuel_cost_table"]
    return CostTable.from_costs(costs[f"{i:06b}"[::-1]] for i in range(64))


def component(
    p_age=0.2,
    p_fail_new=0.1,
    p_fail_old=0.3,
    repair_cost=1,
    replace_cost=2,
    information="complete",
    ages=None,
    periods=(1, 1),
    geometric=False,
):
    asset = Asset(
        two_levels(p_age, p_fail_new, p_fail_old),
        Job(repair_cost, (1,), periods[0], geometric),
        Job(replace_cost, (2,), periods[1], geometric),
    )
    return build_component(asset, information, ages)


def random_table(rng, count, monotone=True):
    costs = rng.exponential(5, 1 << count) * (rng.random(1 << count) < 0.7)
    for i in range(count if monotone else 0):
        halves = costs.reshape(-1, 2, 1 << i)
        halves[:, 1] += halves[:, 0]
    return CostTable.from_costs(costs)


def random_system(rng, count, rarity=1.0, extreme=False):
    """Unlike components with every feature. `extreme` makes many chances 0 or 1."""
    information = rng.choice(["complete", "complete", "no_proactive", "hidden"])
    components = []
    for _ in range(count):
        levels = int(rng.integers(1, 4))
        wear = np.zeros((levels, levels + 1))
        for k in range(levels):
            law = rng.dirichlet(np.ones(levels + 1 - k))
            if extreme:
                law[rng.permutation(len(law))[: rng.integers(len(law))]] = 0
            wear[k, k + 1 :] = rarity * law[1:] / law.sum()
            wear[k, k] = max(1 - wear[k].sum(), 0) if law[0] or rarity < 1 else 0
        jobs = [
            Job(
                rng.uniform(0, 3 * workers),
                (int(rng.integers(workers + 1)) or workers, int(rng.integers(2))),
                rng.choice([1, 1, 1.5, 2]),
                bool(rng.integers(2)),
            )
            for workers in (1, 2)
        ]
        asset = Asset(wear, *jobs, repair_level=int(rng.choice([-1, -1, 0])))
        components.append(build_component(asset, information, Ages(1, rng.choice([1, 3]))))
    return System(
        tuple(components),
        (rng.choice([None, 0, 1, 2, 2, 3]), rng.choice([None, 1])),
        setup_cost=rng.choice([0, 1.5]),
        batch_discount=rng.choice([0, 0.4]),
        discount=rng.choice([None, None, None, 0.93]),
    )


class BruteForce:
    """Every state, every joint action and its whole transition row."""

    def __init__(self, system, table):
        self.system = system
        parts = system.components
        limits = [np.inf if x is None else x for x in system.limits]
        every = list(itertools.product(*(range(len(c.states)) for c in parts)))
        fits = np.array(
            [
                (sum(c.holds[s] for c, s in zip(parts, x, strict=True)) <= limits).all()
                for x in every
            ]
        )
        self.states = [x for x, ok in zip(every, fits, strict=True) if ok]
        self.costs, self.rows = np.zeros(len(self.states)), {}
        for number, state in enumerate(self.states):
            here = list(zip(parts, state, strict=True))
            replacing = [c.cost[s] for c, s in here if c.job[s] == REPLACE]
            self.costs[number] = (
                table.price(k for k, (c, s) in enumerate(here) if not c.up[s]).cost
                + sum(c.cost[s] for c, s in here)
                + system.setup_cost * any(c.job[s] for c, s in here)
                - system.batch_discount * sum(replacing) * (len(replacing) > 1)
            )
            for options in itertools.product(*(range(len(c.options[s])) for c, s in here)):
                row = np.ones(1)
                for (c, s), option in zip(here, options, strict=True):
                    row = np.outer(row, c.options[s][option].next).ravel()
                if not row[~fits].any():
                    self.rows[number, options] = row[fits]

    def _limit(self, moves):
        """Shares of time from every start, by repeated squaring of the lazy chain."""
        identity, factor = np.eye(len(moves)), self.system.discount
        if factor:
            return (1 - factor) * np.linalg.inv(identity - factor * moves)
        moves = (moves + identity) / 2
        for _ in range(50):
            moves = moves @ moves
            moves /= moves.sum(axis=1, keepdims=True)
        return moves

    def optimum(self):
        """From all-new, by multichain policy iteration (Puterman, section 9.2)."""
        owner = np.array([number for number, _ in self.rows])
        moves, factor = np.array(list(self.rows.values())), self.system.discount
        chosen = np.unique(owner, return_index=True)[1]
        for _ in range(200):
            limit = self._limit(moves[chosen])
            gain = limit @ self.costs
            criteria = [moves @ gain]
            if not factor:
                matrix = np.eye(len(limit)) - moves[chosen] + limit
                criteria.append(moves @ np.linalg.solve(matrix, self.costs - gain))
            allowed = np.ones(len(moves), bool)
            for scores in criteria:
                slack = 1e-12 * (1 + np.abs(scores).max())
                saving = np.where(allowed, scores[chosen][owner] - scores, -np.inf)
                if saving.max() > slack:
                    better = np.flatnonzero(saving > slack)
                    better = better[np.argsort(saving[better])]
                    chosen[owner[better]] = better
                    break
                allowed = saving >= -slack
            else:
                return gain[0] / (1 - (factor or 0))
        raise AssertionError("the brute force did not settle")

    def shares(self, policy):
        chosen = policy.choose(np.array(self.states))
        moves = [self.rows[number, tuple(options)] for number, options in enumerate(chosen)]
        return self._limit(np.array(moves))[0]

    def cost(self, policy):
        return self.shares(policy) @ self.costs / (1 - (self.system.discount or 0))
