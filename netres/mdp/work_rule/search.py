"""A local search for the work rule of least cost, on a system small enough to evaluate exactly.

Evaluating a rule gives each state's value and its share of time. From those, the effect of any
edit follows to first order (the policy gradient): it is the change in the expected next value,
averaged over the states. All edits are ranked in this way, and only the most promising are
evaluated. An edit is kept only if the exact cost falls.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from netres.common.outages import CostTable
from netres.common.progress import Progress
from netres.common.stop import Stop
from netres.mdp.exact import ExactSolution, evaluate_policy
from netres.mdp.exact.chain import Chain
from netres.mdp.exact.occupancy import occupancy
from netres.mdp.exact.size import exact_size
from netres.mdp.system import System
from netres.mdp.upkeep import overdue
from netres.mdp.work_rule.edits import edits, tidied
from netres.mdp.work_rule.rule import Follower, Jobs, WorkRule

STATES_IN_ALL = 800_000
"""Of all the rules that are evaluated. So many take about a second."""
EVALUATIONS = (4, 60)
"""The least and the most rules that are evaluated, whatever their states add up to."""
TOLERANCE = 1e-5
"""Of an evaluation. It has only to tell two rules apart."""
SAMPLED_STATES = 1500
"""On which the edits are ranked. A poor ranking wastes an evaluation, and does no other harm."""
MOST_AT_ONCE = 8
"""Edits in one step. Their first-order effects no longer add up when there are many."""


class Search:
    """A rule pays `price` for each pair and each wait, so that none is there for a trifle.

    Only rules that pass `is_short` are proposed.
    """

    def __init__(
        self, system: System, table: CostTable, price: float, is_short: Callable[[WorkRule], bool]
    ) -> None:
        self._system, self._table, self._price, self._is_short = system, table, price, is_short
        self._jobs, self._progress = Jobs(system), Progress("Looking for a work rule")
        self._most = int(np.clip(STATES_IN_ALL // exact_size(system).states, *EVALUATIONS))
        self._seen: set[WorkRule] = set()

    def best_from(self, starts: Sequence[WorkRule]) -> WorkRule:
        """Improves each of `starts`, the cheapest first, while there are evaluations left."""
        tried = sorted(map(self._tried, dict.fromkeys(starts)), key=lambda x: x.merit)
        return min(map(self._descend, tried), key=lambda x: x.merit).rule

    def _descend(self, best: "_Tried") -> "_Tried":
        while len(self._seen) < self._most and best.found.measures:
            tried = map(self._tried, self._proposals(best))
            if (better := next((x for x in tried if x.merit < best.merit), None)) is None:
                break
            best = better
        return best

    def _tried(self, rule: WorkRule) -> "_Tried":
        self._seen.add(rule)
        self._progress.update(f"{len(self._seen)} rules tried")
        policy = Follower(self._jobs, rule)
        found = evaluate_policy(self._system, self._table, policy, tolerance=TOLERANCE)
        late = overdue(self._system, found.measures).sum() if found.measures else np.inf
        return _Tried(rule, found, (late, found.cost + self._price * rule.clauses))

    def _proposals(self, best: "_Tried") -> Iterator[WorkRule]:
        """Several promising edits at once, then half of them, then each alone."""
        gradient, slight = _Gradient(self._jobs, best.found), self._price / 4

        def changes(rules: list[WorkRule]) -> np.ndarray:
            added = np.array([x.clauses - best.rule.clauses for x in rules])
            return gradient.changes(rules) + self._price * added

        may_give_up = self._system.upkeep is None
        made = {tidied(x(best.rule)): x for x in edits(self._jobs, best.rule, may_give_up)}
        if not (rules := [x for x in made if x not in self._seen]):
            return
        change = changes(rules)
        ranked = [rules[k] for k in np.argsort(change, kind="stable") if change[k] < -slight]
        steps, level = ranked[:1], change.min()
        for other in ranked[1 : 3 * MOST_AT_ONCE]:  # Most only repeat or undo a better one.
            both = tidied(made[other](steps[-1]))
            if len(steps) < MOST_AT_ONCE and (lower := changes([both])[0]) < level - slight:
                steps, level = [*steps, both], lower
        for rule in [*steps[-1:], *steps[: len(steps) // 2][-1:], *ranked]:
            if len(self._seen) < self._most and rule not in self._seen and self._is_short(rule):
                yield rule


@dataclass(frozen=True, eq=False)
class _Tried:
    rule: WorkRule
    found: ExactSolution
    merit: tuple[float, float]
    """The components that break upkeep, then the cost with the price of the rule's clauses."""


class _Gradient:
    """The first-order change in cost from following another rule in place of the evaluated one."""

    def __init__(self, jobs: Jobs, found: ExactSolution) -> None:
        self._jobs, self._space, self._values = jobs, found.policy.space, found.policy.values
        shares = occupancy(Chain(self._space, found.policy.keys), Stop())
        assert shares is not None  # The evaluation found them in the same way.
        # By the root of the share, because the choices that matter are made in the rarer states.
        chance = np.minimum(np.sqrt(shares) * SAMPLED_STATES / np.sqrt(shares).sum(), 1.0)
        numbers = np.flatnonzero(np.diff(np.floor(np.cumsum(chance) + 0.5), prepend=0))
        discount = self._space.system.discount
        periods = discount / (1 - discount) if discount else 1.0
        self._weights = periods * shares[numbers] / chance[numbers]
        self._states, self._keys = self._space.states(numbers), found.policy.keys[numbers]

    def changes(self, rules: Sequence[WorkRule]) -> np.ndarray:
        keys = np.array([self._keys_of(rule) for rule in rules])
        rule, state = np.nonzero(keys != self._keys)
        after, before = np.split(self._expected(np.append(keys[rule, state], self._keys[state])), 2)
        return np.bincount(rule, self._weights[state] * (after - before), len(rules))

    def _keys_of(self, rule: WorkRule) -> np.ndarray:
        space, options = self._space, Follower(self._jobs, rule).choose(self._states)
        rows = space.option_row[np.arange(space.count), self._states, options]
        return rows @ (1 << space.rows.shift)

    def _expected(self, keys: np.ndarray) -> np.ndarray:
        """The expected next value under each joint action. A chain takes one for each state."""
        distinct, place = np.unique(keys, return_inverse=True)
        size, found = self._space.size, np.empty(len(distinct))
        for start in range(0, len(distinct), size):
            part = distinct[start : start + size]
            chain = Chain(self._space, np.resize(part, size))
            found[start : start + size] = chain.expect(self._values)[: len(part)]
        return found[place]
