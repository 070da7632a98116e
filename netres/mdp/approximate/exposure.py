"""What no policy can avoid: failures come unannounced, and then last a while.

Each component is *shocked* in each period with its greatest chance of failing, whatever its state,
and a shock fails it with the chance that makes up its true one. From one inequality for the outage
cost, this module derives inequalities for the mean loss after each kind of shock history. They are
linear in four long-run means per component. docs/approximate.md has the proof.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netres.mdp.simulation.machines import OPTIONS, Fleet, Machine

DOWN, WAITING, FRAIL, ORDERS = range(4)
MEANS = 4
ANY_TIME, QUIET = (-2, -1), (-1, -1)
MOST_LAGS = 400
MOST_LEADING = 0.02
"""The share of time that the windows of the leading components may cover."""
MOST_SHOCKED = 7
"""Of the members of one cut, for how many the histories are written out."""


class Inequality(NamedTuple):
    """A weighted sum of mean losses is at least `constant + factors @ means[columns]`.

    Each loss is that which falls in one history: ANY_TIME, QUIET, (the last component shocked, -1),
    or (that, the one before it). Column `MEANS * i + k` is mean k of component i.
    """

    losses: dict[tuple[int, int], float]
    constant: float
    columns: list[int]
    factors: list[float]


def reachable(machine: Machine, jobs: bool) -> np.ndarray:
    """Whether each state can lead to each other, with or without ordering jobs."""
    usable = machine.allowed & (jobs | (np.arange(OPTIONS) == 0))
    reach = ((machine.moves > 0) & usable[:, :, None]).any(axis=1) | np.eye(
        machine.size, dtype=bool
    )
    for _ in range(machine.size.bit_length()):
        reach = 1.0 * reach @ reach > 0
    return reach


def tracked(machine: Machine) -> np.ndarray:
    """The quantities whose means are tracked, shaped (states, OPTIONS, MEANS).

    FRAIL is a lower limit on the chance that a shock leaves it failed, now or after more wear.
    """
    c, idle = machine.component, np.arange(OPTIONS) == 0
    share = machine.hazard[:, 0] / (machine.hazard.max() or 1.0)
    least = np.where(reachable(machine, jobs=False) & c.up, share, 1.0).min(axis=1)
    waiting = np.outer(c.failed, idle)
    parts = (~c.up[:, None], waiting, np.outer(least * c.up, idle) + waiting, ~idle)
    return np.stack(np.broadcast_arrays(*parts), axis=2).astype(float)


def _survival(machine: Machine, lags: int) -> np.ndarray:
    """The least chance of still being down so long after failing, and after an early order."""
    c, found = machine.component, np.zeros((2, lags))
    staying, early = 1.0 * ~c.up, machine.allowed & c.up[:, None] & (np.arange(OPTIONS) > 0)
    found[1] = 1.0
    for lag in range(lags):
        found[0, lag] = staying[c.failed].min(initial=1.0)
        following = np.where(machine.allowed, machine.moves @ staying, 1.0)
        found[1, lag + 1 :] = following[early].min(initial=1.0)
        staying = following.min(axis=1) * ~c.up
    return found


def _last_shocks(shock: np.ndarray, unshocked: float, lag: np.ndarray) -> np.ndarray:
    """By component and lag, the chance of having had the last shock; of ties, the highest has."""
    no_higher_number = np.append(np.cumprod(1 - shock[::-1])[::-1][1:], 1.0)
    return np.outer(shock * no_higher_number, unshocked**lag)


class Exposure:
    """`losses` has each component's loss when it alone is down.

    A few *leading* components, whose outages cost most, are charged whatever else has been shocked
    since. Other histories count only when no leader was shocked within its window.
    """

    def __init__(self, fleet: Fleet, losses: np.ndarray) -> None:
        machines, self.restart = fleet.machines, fleet.packed.restart
        self.shock = np.minimum([machine.hazard.max() for machine in machines], 1.0)
        unshocked = np.prod(1 - self.shock) * (1 - self.restart)
        periods = np.array([machine.outage_periods or MOST_LAGS for machine in machines])
        self.lags = int(min(5 * periods.max(), 5 / max(1 - unshocked, 1e-9), MOST_LAGS))
        self.lag = np.arange(self.lags)
        kinds = {machine: _survival(machine, self.lags) for machine in set(machines)}
        self.failed_for, self.ordered_for = np.stack([kinds[m] for m in machines], axis=1)
        self.since_last = unshocked ** (self.lag + 1)
        self.sturdiest = np.array([m.hazard[m.component.up, 0].min() for m in machines])
        self.sturdiest = self.sturdiest / np.where(self.shock > 0, self.shock, 1.0)

        within = self.failed_for > 0.02
        windows = self.shock * within.sum(axis=1)
        order = np.argsort(-losses, kind="stable")
        # A leader keeps what later shocks would have taken, but costs the others its window.
        stakes = (losses * self.shock * periods)[order]
        gains = stakes * (1 - unshocked ** periods[order]) - windows[order] * 2 * stakes.sum() / 3
        order = order[gains > 0]
        self.leading = np.zeros(len(machines), bool)
        self.leading[order[np.cumsum(windows[order]) <= MOST_LEADING]] = True
        self.preempted = windows @ self.leading * ~self.leading
        lead = self.shock * self.leading
        among_leaders = _last_shocks(lead, np.prod(1 - lead) * (1 - self.restart), self.lag)
        self.last_shock = (1 - self.restart) * np.where(
            self.leading[:, None],
            among_leaders * within,
            _last_shocks(self.shock, unshocked, self.lag),
        )
        self.quiet = max(1 - float((self.last_shock * self.failed_for).sum()), 0.0)

    def standing(self, loss: float, down: np.ndarray, slopes: np.ndarray) -> Iterator[Inequality]:
        """From a cut: the loss with `down` down, and each component's slope."""
        covering = np.minimum(slopes, loss) * down
        share = max(self.quiet - (1 - (1 - self.restart) ** self.lags), 0.0)
        for weights in [covering] if (covering == slopes).all() else [covering, slopes]:
            members = np.flatnonzero(weights)
            constant, factors, first = loss - weights @ down, weights[members], MEANS * members
            yield Inequality({ANY_TIME: 1.0}, constant, [*first + DOWN], [*factors])
            columns = [*first + WAITING, *first + ORDERS]
            factors = [*share * factors, *-self.lags * factors]
            yield Inequality({QUIET: 1.0}, share * constant, columns, factors)

    def shocked(
        self, loss: float, members: np.ndarray, slopes: np.ndarray, struck: np.ndarray, pairs: bool
    ) -> Iterator[Inequality]:
        """From a cut with `members` down: one or two of `struck` fail while the others wait."""
        struck = struck[self.shock[struck] > 0][:MOST_SHOCKED]
        is_struck = (members[:, None] == struck).any(axis=1)
        vital = (slopes >= 0.999 * loss) | is_struck
        survival = self.failed_for[members]
        left = np.maximum(loss - slopes[~vital] @ (1 - survival[~vital]), 0.0)
        # By member and lag, what is lost if that member was not waiting.
        relief = np.where(vital[:, None], left, np.minimum(slopes[:, None] * survival, left))
        weights = self.last_shock[struck] * survival[vital].prod(axis=0)
        claims, reliefs = weights @ left, weights @ relief.T
        for j, claim, factors in zip(struck.tolist(), claims, reliefs, strict=True):
            yield from self._one_of({j: claim}, members, factors)
        if len(struck) > 2 and claims.min() > 0:
            factors = (reliefs / claims[:, None]).max(axis=0) * claims.min()
            factors *= np.where(is_struck, 1, 2)
            yield from self._one_of(
                dict(zip(struck.tolist(), claims, strict=True)), members, factors
            )
        for j in struck[~self.leading[struck]].tolist() if pairs else []:
            others = survival[vital & (members != j)].prod(axis=0)
            for k in struck[~self.leading[struck] & (struck != j)].tolist():
                yield self._two(j, k, members, others * left, others * relief)

    def _one_of(
        self, claims: dict[int, float], members: np.ndarray, factors: np.ndarray
    ) -> Iterator[Inequality]:
        """One of `claims` is shocked. Of several, two must be up for none to be exposed alone."""
        claim, struck = min(claims.values()), list(claims)
        if claim <= 0:
            return
        losses = {(j, -1): claim / own for j, own in claims.items()}
        factors = factors * ((members != struck[0]) | (len(struck) > 1))
        constant = claim * (min(len(struck), 2) - self.preempted[struck].sum()) - factors.sum()
        columns, firsts = (MEANS * members + WAITING).tolist(), [MEANS * j for j in struck]
        frail = [first + FRAIL for first in firsts]
        yield Inequality(
            losses,
            constant - claim * len(struck),
            columns + frail,
            [*factors, *[claim] * len(frail)],
        )
        if 0 < (least := self.sturdiest[struck].min()) < 1:
            # However new it is, a shock can fail it unless it is in a job or about to be.
            busy = [first + mean for first in firsts for mean in (DOWN, WAITING, ORDERS)]
            factors = least * np.append(factors, [-claim, claim, -claim] * len(struck))
            yield Inequality(losses, least * constant, columns + busy, [*factors])

    def _two(
        self, j: int, k: int, members: np.ndarray, left: np.ndarray, relief: np.ndarray
    ) -> Inequality:
        """j had the last shock and k the one before it. Lags count from that of k."""
        weight, own, tie = (
            self.shock[j] * self.shock[k] * self.since_last,
            self.failed_for[j],
            k < j,
        )
        if_up = weight * self.ordered_for[j] * (own.cumsum() - own * (not tie))
        if_waiting = np.minimum(weight * own * (self.lag + tie), if_up)
        claim, factors = if_up @ left, relief @ if_up * ((members != j) & (members != k))
        return Inequality(
            {(j, k): 1.0},
            -claim * (1 + self.preempted[j]) - factors.sum(),
            [*MEANS * members + WAITING, MEANS * j + FRAIL, MEANS * k + FRAIL, MEANS * j + WAITING],
            [*factors, claim, claim, if_waiting @ left - claim],
        )
