"""A work rule for a system too large to evaluate exactly: a few variants, tried by simulation."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from netres.common.outages import OutageCosts
from netres.mdp.simulation.configuration import pair_changes
from netres.mdp.simulation.draws import generator
from netres.mdp.simulation.estimate import Estimate, estimate
from netres.mdp.simulation.long_run import FEW
from netres.mdp.simulation.machines import fleet_of
from netres.mdp.system import REPLACE, Measures, System
from netres.mdp.work_rule.edits import tidied
from netres.mdp.work_rule.rule import ANY, NEVER, Follower, Jobs, Wait, WorkRule

EFFORT, REPLICATIONS = 0.05, 24
"""Of one trial. Variants share their random numbers, so a short run tells them apart."""
MOST_PAIRS = 12
_STREAM = 17


def best_variant(
    system: System,
    outages: OutageCosts,
    structure: Any,
    rule: WorkRule,
    measures: Measures,
    price: float,
    is_short: Callable[[WorkRule], bool],
    seed: int,
) -> WorkRule:
    """`rule`, with each kind of clause that clearly pays its `price`.

    `measures` are those of the policy that the rule stands for. The trials use random numbers of
    their own, so the cost that is reported for the winner has no luck of theirs in it.
    """
    jobs, seed = Jobs(system), int(generator(seed, _STREAM).integers(1 << 62))
    how: dict[str, Any] = {
        "seed": seed,
        "structure": structure,
        "effort": EFFORT,
        "replications": REPLICATIONS,
    }

    @cache
    def tried(rule: WorkRule) -> Estimate:
        return estimate(system, outages, Follower(jobs, rule), **how)

    def better(holder: WorkRule, rival: WorkRule) -> WorkRule:
        if (rival := tidied(rival)) == holder or not is_short(rival):
            return holder
        paired = tried(rival).samples - tried(holder).samples
        extra = paired.mean() + paired.std(ddof=1) / np.sqrt(len(paired)) + price
        late = tried(rival).overdue.sum() - tried(holder).overdue.sum()
        return rival if (late, extra) < (0, 0) else holder

    count = len(rule.order)
    # A simulation of many components is too short to forget a start that took no job to wait.
    if count <= FEW:
        rule = better(rule, replace(rule, early=(NEVER,) * count))
        if system.setup_cost or system.batch_discount:
            waits = frozenset(Wait(i, False, ANY) for i in range(count))
            rule = better(rule, replace(rule, waits=waits))
    apart = rule
    for pair in _dearest_overlaps(system, structure, rule, measures, price):
        if is_short(longer := replace(apart, apart=apart.apart | {pair})):
            apart = longer
    return better(rule, apart)


def _dearest_overlaps(
    system: System, structure: Any, rule: WorkRule, measures: Measures, price: float
) -> list[tuple[int, int]]:
    """The pairs that would cost most if early replacements took no notice of each other."""
    if not any(rule.early):
        return []
    machines = zip(fleet_of(system).machines, measures.choices, rule.early, strict=True)
    down, planned = np.array(
        [
            (
                shares[~m.component.up].sum(),
                (shares * m.job_periods * (m.component.actions == REPLACE))[m.component.up].sum()
                * (early != NEVER),
            )
            for m, shares, early in machines
        ]
    ).T
    pairs, extra = pair_changes(structure)
    overlap = (planned[pairs] * (down * (down < 0.5))[pairs[:, ::-1]]).sum(axis=1)
    loss = extra[:, 0] * overlap / (1 - (system.discount or 0))
    dearest = np.argsort(-loss, kind="stable")[:MOST_PAIRS]
    return [(int(i), int(j)) for i, j in pairs[dearest[loss[dearest] > price]]]
