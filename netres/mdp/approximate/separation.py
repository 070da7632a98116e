"""Finding cuts that the bound's program has overlooked, by rounding its answer to real networks."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from netres.mdp.approximate.exposure import Exposure, Inequality
from netres.mdp.simulation.configuration import (
    Priced,
    Structure,
    affordable,
    as_sets,
    interactions,
    plain_margins,
)

MOST_MEMBERS = 60
MOST_FOR_DOUBLES = 500
MOST_SPLIT = 4
BATCH = 500
ROUNDINGS = ((0.0, 0.1), (0.4, 0.2), (0.0, 0.5), (0.2, 0.05), (0.3, 0.5))
"""The least share of waiting at which a component is left failed, and the noise added to it."""


@dataclass(frozen=True, eq=False)
class Monotone(Priced):
    """A `Structure` from prices alone, which must never fall as components go down."""

    exact: bool = False

    def toggled(self, components: np.ndarray) -> "Monotone":
        return replace(self, down=super().toggled(components).down)

    def cuts(self, sets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The slopes are the whole loss, on a least subset that costs as much."""
        costs, slopes = np.zeros(len(sets)), np.zeros((len(sets), len(self.down)))
        for case, mask in enumerate(self._masks(sets)):
            costs[case] = self._price(mask).cost
            for i in range(mask.bit_length()):
                if mask >> i & 1 and self._price(mask ^ 1 << i).cost >= costs[case]:
                    mask ^= 1 << i
                elif mask >> i & 1:
                    slopes[case, i] = costs[case] - self._price(0).cost
        return costs, slopes


class Separator:
    """`upkeep` is roughly what each component costs to maintain. `noise` is a negligible loss.

    The inequalities are for the loss up to `ceiling` in each period.
    """

    def __init__(
        self,
        intact: Structure,
        exposure: Exposure,
        upkeep: np.ndarray,
        noise: float,
        ceiling: float,
    ) -> None:
        self._intact, self._exposure, self._upkeep, self._noise = intact, exposure, upkeep, noise
        self._ceiling = ceiling
        self._doubles = ceiling == np.inf and len(upkeep) <= MOST_FOR_DOUBLES
        self._rng = np.random.default_rng(0)
        self._roundings = itertools.cycle(ROUNDINGS)
        self._seen: set[bytes] = set()

    def find(self, waiting: np.ndarray) -> list[Inequality]:
        """`waiting` is the share of time for which the program leaves each component failed."""
        found: list[Inequality] = []
        here, refused = self._round(waiting)
        standing = np.append(-1, refused)[:, None]
        found += self._inequalities(here, standing, lasting=True)
        plain, up = plain_margins(here), np.flatnonzero(~here.down & (self._exposure.shock > 0))
        chance = self._exposure.shock * self._exposure.failed_for.sum(axis=1)
        found += self._inequalities(here, up[plain[up] * chance[up] > self._noise, None])
        if len(up) <= MOST_FOR_DOUBLES:
            most = min(affordable(here, len(up), 0.1), max(len(up) - 1, 40))
            case, other, extra = interactions(here, up[:, None], up, plain, most)
            stake = extra * chance[up[case]] * chance[other] * (up[case] < other)
            top = np.argsort(-stake)[: min(np.count_nonzero(stake > self._noise), 3 * len(up))]
            found += self._inequalities(here, np.column_stack([up[case[top]], other[top]]))
        elif not here.down.any():  # each component's dearest partner, to begin with
            case, other, extra = interactions(here, up[:, None], up, plain, 1)
            order = np.argsort(-extra)[: np.count_nonzero(extra > 0)]
            top = order[np.unique(case[order], return_index=True)[1]]
            found += self._inequalities(here, np.column_stack([up[case[top]], other[top]]))
        return found

    def _round(self, waiting: np.ndarray) -> tuple[Structure, np.ndarray]:
        """Leave failed those that wait most, but for any whose loss would plainly be too dear."""
        rng, here, refused = self._rng, self._intact, []
        least, noise = next(self._roundings)
        score = waiting + noise * rng.uniform(-1, 1, len(waiting)) * (waiting > 1e-6)
        order = np.argsort(-score)[: np.count_nonzero(score > least)]
        for i in order:
            trial = here.toggled(np.array([i]))
            if trial.outage[0] - here.outage[0] <= 3 * self._upkeep[i]:
                here = trial
            else:
                refused.append(i)
        return here, np.array(refused, int)

    def _inequalities(
        self, here: Structure, sets: np.ndarray, lasting: bool = False
    ) -> list[Inequality]:
        """From the cuts with each set down as well, and from the cores of those cuts alone."""
        found: list[Inequality] = []
        base = self._intact.outage[0]
        for first in range(0, len(sets), BATCH):
            batch = sets[first : first + BATCH]
            costs, slopes = here.cuts(batch)
            added = np.zeros((len(batch), len(here.down) + 1), bool)
            np.put_along_axis(added, batch, True, axis=1)
            added, down = added[:, :-1], added[:, :-1] | here.down
            if here.outage[0] - base > self._noise and sets.shape[1] == 1:
                for case in range(len(batch)):
                    cut = self._capped(costs[case] - base, down[case], slopes[case])
                    if lasting and case + first < 10:
                        found += self._exposure.standing(*cut)
                    elif not lasting:
                        found += self._shocked(*cut, struck=batch[case], pairs=False)
            cores = added | down & (slopes > 0.2 * (costs - here.outage[0])[:, None])
            found += self._from_cores(cores, added)
        return found

    def _from_cores(self, cores: np.ndarray, added: np.ndarray) -> list[Inequality]:
        """With only a core down, and then with each smaller set that still loses something."""
        found: list[Inequality] = []
        new = [k for k, core in enumerate(cores) if self._is_new(core)]
        costs, slopes = self._intact.cuts(as_sets(cores[new]))
        smaller = []
        for cost, core, slope, own in zip(costs, cores[new], slopes, added[new], strict=True):
            loss = cost - self._intact.outage[0]
            if loss > self._noise:
                vital = np.flatnonzero(core & ~own & (slope >= 0.5 * loss))
                cut, struck = (
                    self._capped(loss, core, slope * core),
                    np.append(own.nonzero(), vital),
                )
                found += self._exposure.standing(*cut)
                found += self._shocked(*cut, struck, pairs=self._doubles)
                if 1 < core.sum() <= MOST_SPLIT:
                    smaller += [core & (np.arange(len(core)) != i) for i in np.flatnonzero(core)]
        if smaller:
            found += self._from_cores(np.array(smaller), np.zeros((len(smaller), len(core)), bool))
        return found

    def _capped(
        self, loss: float, down: np.ndarray, slopes: np.ndarray
    ) -> tuple[float, np.ndarray, np.ndarray]:
        if self._ceiling == np.inf:
            return loss, down, slopes
        share = self._ceiling / max(loss, self._ceiling)
        return share * loss, down, share * slopes * down

    def _is_new(self, core: np.ndarray) -> bool:
        key, count = np.flatnonzero(core).tobytes(), len(self._seen)
        self._seen.add(key)
        return len(self._seen) > count

    def _shocked(
        self, loss: float, down: np.ndarray, slopes: np.ndarray, struck: np.ndarray, pairs: bool
    ) -> list[Inequality]:
        members = np.flatnonzero(down & (slopes > 0))
        if len(members) > MOST_MEMBERS:
            return []
        struck = struck[slopes[struck] > 0]
        return list(self._exposure.shocked(loss, members, slopes[members], struck, pairs))
