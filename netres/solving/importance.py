"""How much each component's being down matters, given how often the others are down."""

from dataclasses import dataclass, replace

import numpy as np

from netres.mdp.system import System
from netres.solving.solution import Solution
from netres.study.study import RepairStudy


@dataclass(frozen=True, eq=False)
class Importance:
    """Per period, the mean with a component down less the mean with it up: its Birnbaum importance.

    Attributes
    ----------
    samples
        Independent estimates of `birnbaum`, one row each. There is one row if it is exact.
    mean_loss, loss_if_down
        The mean cost above the intact one: in all, and with each component held down.
    sets, shares
        The outages that account for the mean loss, with their shares of time.
    """

    samples: np.ndarray
    birnbaum_unserved: np.ndarray
    downtime: np.ndarray
    mean_loss: float
    loss_if_down: np.ndarray
    sets: list[tuple[int, ...]]
    shares: np.ndarray

    @property
    def birnbaum(self) -> np.ndarray:
        return self.samples.mean(axis=0)


def importance_under(study: RepairStudy, solution: Solution) -> Importance:
    """With the others as the policy leaves them, or if it was simulated, down independently."""
    assert solution.links is not None
    downtime, shares = 1 - solution.links["availability"].to_numpy(), solution._outage_shares
    if shares is None:
        return independent_importance(study, downtime, solution._downtime_samples)
    table, count, index = study.outages.table(), len(downtime), np.arange(len(shares))
    fields = np.column_stack([table.cost - table.cost[0], table.unserved])
    down = np.array([shares @ fields[index | 1 << k] for k in range(count)])
    up = np.array([shares @ fields[index & ~(1 << k)] for k in range(count)])
    seen = np.flatnonzero(shares > 1e-15)
    sets = [tuple(k for k in range(count) if at >> k & 1) for at in seen]
    cost, unserved = (down - up).T
    return Importance(
        cost[None], unserved, downtime, shares @ fields[:, 0], down[:, 0], sets, shares[seen]
    )


def _shares_if_mended_at_once(system: System) -> list[np.ndarray]:
    """Each component's share of time in each state if every failure is repaired with no wait."""
    from netres.mdp.simulation.machines import fleet_of

    machines = fleet_of(replace(system, limits=(None,) * len(system.limits))).machines
    return [m.shares(m.simple_rule(last=False)) for m in machines]


def downtime_if_mended_at_once(study: RepairStudy) -> np.ndarray:
    """Each component's share of time down if every failure is repaired with no wait."""
    system = study.system_with_wear_seen(credited=False)
    shares = _shares_if_mended_at_once(system)
    return np.array([x @ ~c.up for c, x in zip(system.components, shares, strict=True)])


def mean_credits(study: RepairStudy, solution: Solution | None) -> np.ndarray:
    """What storage takes off each component's loss, under a policy or if mended at once."""
    if solution and solution.policy and solution._measures:
        system, shares = solution.policy.system, [x.sum(axis=1) for x in solution._measures.choices]
    else:
        system = study.system_with_wear_seen()
        shares = _shares_if_mended_at_once(system)
    return np.array([x @ c.credits[:, 0] for c, x in zip(system.components, shares, strict=True)])


def independent_importance(
    study: RepairStudy, downtime: np.ndarray, estimates: np.ndarray | None = None
) -> Importance:
    """With each component down for this share of the time, independently. It needs no policy.

    If the shares are the mean of simulated `estimates`, their error goes into the samples.
    """
    from netres.mdp.approximate.prices import find_prices, pair_effects
    from netres.mdp.simulation.configuration import pair_changes, single_changes

    everything_up = study.infrastructure.structure
    prices = find_prices(everything_up, downtime, study.settings.solver.seed)
    usual, shift = prices.usual, prices.shift
    singles, (pairs, extra) = single_changes(usual), pair_changes(usual)
    shared = (extra[:, 2:] * shift[pairs[:, ::-1]]).ravel()
    unserved = singles[:, 2] + np.bincount(pairs.ravel(), shared, len(shift))
    # Where every term is of first or second order, this mean of the two margins is exact.
    sign = np.where(usual.down, -1, 1)
    loss = (
        usual.outage[0]
        - everything_up.outage[0]
        + shift @ (singles[:, 0] + sign * prices.price) / 2
    )
    base, backing = frozenset(np.flatnonzero(usual.down).tolist()), pairs[extra[:, 2] > 0]
    members = [(), *((k,) for k in range(len(shift))), *backing.tolist()]
    shares = np.concatenate([[float(bool(base))], shift, shift[backing].prod(axis=1)])
    errors = (
        0.0
        if estimates is None
        else sign * (estimates - estimates.mean(axis=0)) @ pair_effects(usual).T
    )
    return Importance(
        samples=prices.samples + errors,
        birnbaum_unserved=sign * unserved,
        downtime=downtime,
        mean_loss=float(loss),
        loss_if_down=loss + (1 - downtime) * prices.price,
        sets=[tuple(sorted(base.symmetric_difference(x))) for x in members],
        shares=shares,
    )
