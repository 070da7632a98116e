"""Values to start the search from. They only save steps: the certificate does not rest on them."""

import numpy as np

from netres.common.outages import CostTable
from netres.mdp.exact.policy import TablePolicy, batches
from netres.mdp.exact.shocks import damage_matrix, mean_damage
from netres.mdp.exact.space import Space

ROUNDS = 3
"""Of pricing outages and improving each component's policy. More hardly change either."""
LEAST_PRICE = 2.0
"""Of a period down, over the component's mean cost of jobs. It makes mending worth while even for
a spare, so that the first policy does not give up both of two links that cover for each other."""


def starting_values(
    space: Space, table: CostTable, damping: float, similar: TablePolicy | None
) -> np.ndarray:
    """Those of a `similar` system if they will serve, and else the sum of each component's own.

    A component's own values are those that it would have alone, if always mended, and if its
    outage cost what it adds on average to the others'.
    """
    if similar is not None and (borrowed := _borrowed(space, similar)) is not None:
        return borrowed
    laws, allowed, costs, down = _stacked(space)
    parts, states = np.ogrid[: space.count, : space.width]
    chosen = allowed.argmax(axis=2)
    for _ in range(ROUNDS):
        matrices = np.eye(space.width) - (1 - max(damping, 1e-13)) * laws[parts, states, chosen]
        matrices[:, :, 0] = 1  # The mean cost takes the place of state 0's value, which is 0.
        inverses = np.linalg.inv(matrices)
        spent, out = ((inverses[:, 0] * x).sum(axis=1) for x in (costs, down))
        prices = np.maximum(_birnbaum(table.cost, out), LEAST_PRICE * spent)
        values = np.einsum("kst,kt->ks", inverses, costs + prices[:, None] * down)
        values[:, 0] = 0
        chosen = np.where(allowed, np.einsum("ksot,kt->kso", laws, values), np.inf).argmin(axis=2)
    return space.total(list(values))


def _borrowed(space: Space, similar: TablePolicy) -> np.ndarray | None:
    """States are matched by name. One that is new, such as a higher age, takes the one before."""
    theirs = similar.space
    if space.count != theirs.count:
        return None
    match = np.zeros((space.count, space.width), np.int16)
    for k, (own, other) in enumerate(
        zip(*(x.system.components for x in (space, theirs)), strict=True)
    ):
        places = {name: place for place, name in enumerate(other.states)}
        for state, name in enumerate(own.states):
            match[k, state] = place = places.get(name, match[k, max(state - 1, 0)])
            if (own.up[state], own.job[state]) != (other.up[place], other.job[place]):
                return None
    values = np.empty(space.size)
    for span, states in batches(space):
        numbers = theirs.numbers(match[np.arange(space.count), states])
        if numbers.min() < 0:
            return None
        values[span] = similar.values[numbers]
    return values


def _stacked(space: Space) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """By component and state: each option's law and whether to allow it, the cost, and if down."""
    system, shape = space.system, (space.count, space.width)
    laws = space.laws[space.rows.first[:-1, None, None] + space.option_row.clip(0)]
    allowed, costs, down = space.option_row >= 0, np.zeros(shape), np.zeros(shape)
    limits = [np.inf if limit is None else limit for limit in system.limits]
    for k, component in enumerate(system.components):
        own = slice(len(component.states))
        needs = component.holds[laws[k, own].argmax(axis=2)]
        allowed[k, own] &= (needs <= limits).all(axis=2)
        allowed[k, own, 0] = ~(component.failed & allowed[k, own, 1:].any(axis=1))
        costs[k, own] = component.cost - component.credits[:, 0]
        costs[k, own] += system.setup_cost * (component.job > 0)
        down[k, own] = ~component.up
        if damage := mean_damage(system, k):
            laws[k, ..., own] = laws[k, ..., own] @ damage_matrix(component, damage)
    return laws, allowed, costs, down


def _birnbaum(costs: np.ndarray, out: np.ndarray) -> np.ndarray:
    """What each component's outage adds, when the others are `out` for these shares of the time."""
    means = costs[None]  # Row 0 is the cost, and row k + 1 its slope in component k's share.
    for share in out:
        up, added = means[:, 0::2], means[:, 1::2] - means[:, 0::2]
        means = np.vstack([up + share * added, added[:1]])
    return means[1:, 0]
