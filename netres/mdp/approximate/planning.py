"""Planning a policy: each component's own problem first, then a trial against the plain rules."""

from contextlib import suppress
from typing import Any

import numpy as np

from netres.common.outages import OutageCosts
from netres.common.progress import Progress
from netres.common.stop import Stop
from netres.mdp.approximate.charges import load
from netres.mdp.approximate.design import Design, keep_everything, without_spares
from netres.mdp.approximate.fitting import refits
from netres.mdp.approximate.menu import ABANDON
from netres.mdp.approximate.policy import ApproximatePolicy
from netres.mdp.approximate.valuation import MOST_FOR_FITTING, values_of
from netres.mdp.rules import RULES, Rule
from netres.mdp.simulation.configuration import intact, plain_margins
from netres.mdp.simulation.draws import generator
from netres.mdp.simulation.estimate import Estimate, Stopped, estimate
from netres.mdp.simulation.machines import fleet_of
from netres.mdp.system import System

EXACT_STATES, QUICK_STATES = 2_000_000, 50_000
"""The first are solved exactly in seconds, which is about as long as the trials would take. A case
that is one of many has no trials, and is solved exactly only within the second."""
SCREENING_EFFORT, TRIAL_EFFORT = 0.1, 0.5
LARGE_TRIAL_REPLICATIONS = 12
FINALISTS = 2
"""A short trial sorts out the poor candidates, and a longer one compares so many with the first."""
MATERIAL = 1e-3
"""A rival that could save under this share of the avoidable cost gets no longer trial."""
HOPELESS = 2.0
"""A plain rule whose first-order cost is so many times another's is not worth simulating."""
_TRIALS = 13


def plan(
    system: System,
    outages: OutageCosts,
    *,
    structure: Any = None,
    seed: int = 0,
    stop: Stop | None = None,
    trials: bool = True,
    exact_states: int | None = None,
) -> Any:
    """A near-optimal policy. A large network needs `structure`, its relaxation.

    A system of at most `exact_states` is simply solved. Without `trials`, or once `stop` is due,
    the policy is the one that follows from the components' own problems.
    """
    if system.shocks:
        raise ValueError("the approximate method takes failures to be independent")
    stop, count = stop or Stop(), len(system.components)
    if exact_states is None:
        exact_states = EXACT_STATES if trials else QUICK_STATES
    if not stop.due and is_small(system, exact_states):
        from netres.mdp.exact import solve_exact
        from netres.mdp.upkeep import solve_with_upkeep

        solved, _ = solve_with_upkeep(system, lambda x: solve_exact(x, outages.table(), stop=stop))
        if solved.converged:
            return solved.policy
    everything_up = intact(outages, count, structure)

    def policy_of(design: Design) -> ApproximatePolicy:
        return ApproximatePolicy(system, outages, values_of(system, design), everything_up)

    designs = [keep_everything(system, everything_up)]
    if system.upkeep is None:
        designs = [*without_spares(system, designs[0], stop)[:-4:-1], *designs]
    losses, limits = plain_margins(everything_up), fleet_of(system).limits
    if count > MOST_FOR_FITTING and load(designs[0].menu, limits, designs[0].choice).max() > 1:
        # Failures pile up without end, and weighing them all at each step would take hours.
        return _plain_rules(system, designs[0], losses)[list(RULES).index("priority")]
    best = policy_of(designs[0])
    if not trials or stop.due:
        return best
    trial = _Trial(system, outages, everything_up, seed, stop)
    with suppress(Stopped):
        made = {best: designs[0]} | {policy_of(design): design for design in designs[1:]}
        design = made[best := trial.best(list(made))]
        if count <= MOST_FOR_FITTING:
            best = trial.best([best, *refits(best, design, seed, stop)])
        rules = _plain_rules(system, design, losses)
        costs = [_first_order(system, design, rule) for rule in rules]
        best = trial.best(
            [
                best,
                *(
                    x
                    for x, cost in zip(rules, costs, strict=True)
                    if cost <= HOPELESS * abs(min(costs))
                ),
            ]
        )
    return best


def is_small(system: System, states: int = QUICK_STATES) -> bool:
    from netres.mdp.exact.size import exact_size

    return 2 ** len(system.components) <= states and exact_size(system).states <= states


def _plain_rules(system: System, design: Design, losses: np.ndarray) -> list[Rule]:
    """The rules that `explain` compares with, and those that serve only what the design keeps."""
    by_loss = np.argsort(-losses, kind="stable")
    rules = [Rule(system, name, by_loss if name == "priority" else None) for name in RULES]
    if (design.choice == ABANDON).any():
        kept = [i for i in np.argsort(-design.prices.price) if design.choice[i] != ABANDON]
        rules += [Rule(system, name, kept) for name in RULES if name != "repair_on_failure"]
    return rules


def _first_order(system: System, design: Design, rule: Rule) -> float:
    """A rule's cost if no job ever waited, with downtime at the design's prices."""
    fleet, total = fleet_of(system), 0.0
    options = np.split(rule.usual_options, fleet.first[1:-1])
    for machine, own, price in zip(fleet.machines, options, design.prices.price, strict=True):
        c = machine.component
        total += machine.shares(own) @ (c.cost - c.credits[:, 0] + max(price, 0) * ~c.up)
    return total


class _Trial:
    """Simulates candidates on random numbers that all of them share and no report uses."""

    def __init__(
        self, system: System, outages: OutageCosts, structure: Any, seed: int, stop: Stop
    ) -> None:
        self._system, self._outages, self._progress = system, outages, Progress("Planning")
        self._base = structure.outage[0] / (1 - (system.discount or 0))
        seed = int(generator(seed, _TRIALS).integers(1 << 62))
        self._how: dict[str, Any] = {"seed": seed, "structure": structure, "stop": stop}
        if len(system.components) > MOST_FOR_FITTING:  # Each replication has a long warm-up.
            self._how["replications"] = LARGE_TRIAL_REPLICATIONS
        self._found: dict[tuple[Any, float], Estimate] = {}

    def _run(self, policy: Any, effort: float) -> Estimate:
        if (policy, effort) not in self._found:
            self._found[policy, effort] = estimate(
                self._system, self._outages, policy, effort=effort, **self._how
            )
            self._progress.update(f"{len(self._found)} trials")
        return self._found[policy, effort]

    def _excess(self, policy: Any, holder: Any, effort: float, errors: float) -> tuple[bool, float]:
        """Whether it breaks upkeep where `holder` does not, and its extra cost plus some errors."""
        own, other = self._run(policy, effort), self._run(holder, effort)
        paired = own.samples - other.samples
        extra = paired.mean() + errors * paired.std(ddof=1) / np.sqrt(len(paired))
        if other.overdue.any() and not own.overdue.any():
            return False, -np.inf
        return bool(own.overdue.any() and not other.overdue.any()), float(extra)

    def best(self, policies: list[Any]) -> Any:
        """The first policy, unless another beats it by more than a standard error."""
        holder, *others = policies
        screened = {x: self._excess(x, holder, SCREENING_EFFORT, -2) for x in others}
        slight = (
            MATERIAL * abs(self._run(holder, SCREENING_EFFORT).cost - self._base) if others else 0
        )
        hopeful = [x for x in others if screened[x] < (False, -slight)]
        hopeful.sort(key=lambda x: self._run(x, SCREENING_EFFORT).cost)
        scores = {x: self._excess(x, holder, TRIAL_EFFORT, 1) for x in hopeful[:FINALISTS]}
        scores = {holder: (False, 0.0)} | scores
        if (winner := min(scores, key=scores.__getitem__)) is holder:
            return holder
        # The holder's short run was lucky, so those that lost to it get another hearing.
        return self.best([winner, *(x for x in others if x not in hopeful)])
