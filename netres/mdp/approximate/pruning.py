"""Giving up many components at once, without exposing the network to single failures.

Prices say what giving up one component would cost. A batch needs more care, as each member changes
what the others are worth, and a spare's worth may show only when something far away fails.
"""

from collections import defaultdict

import numpy as np

from netres.mdp.simulation.configuration import Configuration, plain_margins

PARTNERS = 4
MOST_REMEMBERED = 2_000_000
"""Configurations times components."""
MOST_BLAMED = 600
NEGLIGIBLE = 0.02
"""Of a typical component's upkeep."""


def _price(here: Configuration, component: int, downtime: np.ndarray, even: float) -> float:
    """Its own loss, and if that is below `even`, that of the nearby single outages it covers."""
    own = here.changes(np.array([[component]]))[0, 0]
    if own >= even:
        return float(own)
    up = np.flatnonzero(~here.down & (np.arange(len(downtime)) != component))
    after = here.margins(np.array([[component]]), up, PARTNERS)[0]
    partners = up[after > 0]
    before = here.changes(partners[:, None])[:, 0]
    return float(own + downtime[partners] @ (after[after > 0] - before))


def _to_blame(
    stages: list[Configuration], dropped: list[int], victim: int, allowed: float
) -> list[int]:
    """The drops to undo so that the victim's outage costs no more than `allowed`, by bisection."""
    undone: list[int] = []

    def exposed(stage: int) -> bool:
        failed, intact = stages[stage].changes(np.array([[*undone, victim], [*undone, -1]]))[:, 0]
        return bool(failed - intact > allowed)

    low = 0
    while low < len(dropped) and len(undone) < 8 and exposed(len(dropped)):
        high = len(dropped)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if exposed(middle) else (middle, high)
        undone.append(dropped[low])
        low = high
    return undone


def prune(
    here: Configuration, wanted: np.ndarray, most: int, downtime: np.ndarray, even: np.ndarray
) -> tuple[list[int], list[int], float]:
    """Up to `most` of `wanted` to give up, those that proved to be needed, and the work spent.

    `even` is the price of downtime at which each component is just worth keeping.
    """
    if most == 1:
        return wanted[:1].tolist(), [], 0.0
    stages, solves = [here], 0
    dropped: list[int] = []
    for i in wanted[~here.down[wanted]].tolist():
        if len(dropped) >= min(most, MOST_REMEMBERED // len(even)):
            break
        solves += 5 * PARTNERS
        if not dropped or _price(stages[-1], i, downtime, even[i]) < even[i]:
            dropped.append(i)
            stages.append(stages[-1].toggled(np.array([i])))
    if len(dropped) < 2:
        return dropped, [], solves * here.effort
    before = plain_margins(here)
    harm = (plain_margins(stages[-1]) - before) * downtime * ~stages[-1].down
    least = NEGLIGIBLE * np.median(even[dropped])
    blamed: dict[int, float] = defaultdict(float)
    with_it: dict[int, set[int]] = defaultdict(set)
    for j in np.argsort(-harm)[: min(np.count_nonzero(harm > least), MOST_BLAMED)].tolist():
        undone = _to_blame(stages, dropped, j, before[j] + max(least, harm[j] / 10) / downtime[j])
        solves += 3 * len(dropped).bit_length() * len(undone)
        if undone:
            blamed[undone[0]] += harm[j]
            with_it[undone[0]].update(undone)
    needed = {k for i in blamed if blamed[i] > even[list(with_it[i])].sum() for k in with_it[i]}
    work = (solves + 2 * len(even)) * here.effort
    return [i for i in dropped if i not in needed], sorted(needed), work
