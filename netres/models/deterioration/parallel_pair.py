"""Two parallel units with one repairer, under general laws (sections 5.2 and 5.3 of Ohashi, 1984).

When a repair of length R starts, let Z be the life left in the other unit. If Z < R the system
fails. Otherwise the repairer idles for min(Z - R, L), with L a new life, and the next Z is
|Z - R - L|. That chain is solved on a lattice of times, its sums being convolutions.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.fft import irfft, rfft
from scipy.sparse.linalg import LinearOperator, gmres

from netres.common.errors import SolverError
from netres.models.deterioration.grids import check_life, extrapolated
from netres.models.deterioration.laws import Law
from netres.models.deterioration.other_parameters import ParallelRepair
from netres.models.result import Findings, ModelResult
from netres.models.size import ModelSize
from netres.models.structure import NetworkCosts, refuse_network

COARSEST_POINTS = 2**12
FINEST = 32


def check(given: ParallelRepair, system: NetworkCosts | None) -> ModelSize:
    refuse_network(system, given.variant)
    check_life(given.life)
    return ModelSize(2, FINEST * COARSEST_POINTS, 3 * 10**8, "numerical")


def solve(given: ParallelRepair, system: NetworkCosts | None, use_lp: bool) -> ModelResult:
    found = Findings(
        assumptions=["Both units run, and a repair makes a unit new. At time 0 both are new."]
    )
    return extrapolated(
        given.variant,
        lambda fineness: _Lattice(given, fineness * COARSEST_POINTS).figures(),
        FINEST,
        found,
    )


@dataclass(frozen=True, eq=False)
class _Lattice:
    given: ParallelRepair
    points: int

    @cached_property
    def _step(self) -> float:
        """Long enough to span a life, and if possible a divisor of a repair's greatest length."""
        coarsest = self.given.life.outlived() / (COARSEST_POINTS - 2)
        corner = self.given.repair.value or self.given.repair.high or 0
        if corner > coarsest:
            coarsest = corner / (corner // coarsest)
        return coarsest * COARSEST_POINTS / self.points

    @cached_property
    def _times(self) -> np.ndarray:
        return self._step * np.arange(self.points + 1)

    def _masses(self, law: Law) -> np.ndarray:
        """The law with each value shared between its two nearest points, which keeps its mean."""
        surviving = -np.diff(law.excess(self._times, 1)) / self._step
        return -np.diff(surviving, prepend=1)

    @cached_property
    def _life(self) -> np.ndarray:
        masses = self._masses(self.given.life)
        return masses / masses.sum()

    @cached_property
    def _repair(self) -> np.ndarray:
        return self._masses(self.given.repair)

    @cached_property
    def _spectra(self) -> np.ndarray:
        return rfft([self._repair, self._life], 2 * self.points).conj()

    def _after_repair(self, left: np.ndarray) -> np.ndarray:
        """The law of Z - R where that is positive. Half of a tie is a failure, unless at 0."""
        outlasting = irfft(rfft(left, 2 * self.points) * self._spectra[0])[: self.points]
        outlasting[0] = (outlasting[0] + left[0] * self._repair[0]) / 2
        return outlasting

    def _race(self, left: np.ndarray) -> np.ndarray:
        """The law of the distance between the life left and a new life."""
        difference = irfft(rfft(left, 2 * self.points) * self._spectra[1])
        distance = difference[: self.points].copy()
        distance[1:] += difference[: self.points : -1]
        return distance

    def _idle(self, left: np.ndarray) -> float:
        """The mean of the lesser of the life left and a new life."""
        life = self.given.life
        return float(left @ (life.mean - life.excess(self._times[:-1], 1)))

    def _until_failure(self, start: np.ndarray) -> tuple[float, float, float]:
        """From a repair's start to the system's failure: repairs, idle time, the outage's length.

        Restarting at each failure gives a stationary law, which is well conditioned however rare
        failures are.
        """

        def balance(left: np.ndarray) -> np.ndarray:
            outlasting = self._after_repair(left)
            return left - self._race(outlasting) + start * outlasting.sum()

        operator = LinearOperator((self.points,) * 2, balance, dtype=float)
        left, status = gmres(operator, start, rtol=1e-12, atol=0, restart=200, maxiter=10)
        if status != 0:
            raise SolverError("the pair's equations did not converge: its life is nearly constant")
        below = np.append(left.cumsum() - left / 2, left.sum())
        below[0] = 0
        density = np.diff(below) / self._step
        failure, outage = (
            float(-density @ np.diff(self.given.repair.excess(self._times, k))) for k in (1, 2)
        )
        return 1 / failure, self._idle(self._after_repair(left)) / failure, outage / failure

    def figures(self) -> dict[str, float]:
        mean_repair = self.given.repair.mean
        repairs, idle, outage = self._until_failure(self._race(self._life))
        idle += self._idle(self._life)
        later_repairs, later_idle, later_outage = self._until_failure(self._life)
        cycle = later_idle + later_repairs * mean_repair
        return {
            "availability": 1 - later_outage / cycle,
            "idle_fraction": later_idle / cycle,
            "failure_frequency": 1 / cycle,
            "mttf": idle + repairs * mean_repair - outage,
            "idle_before_failure": idle,
            "repairs_before_failure": repairs,
        }
