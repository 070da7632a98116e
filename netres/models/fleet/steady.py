"""The fleet in the long run. Both approaches split it alike, and differ in how many are up."""

import math
from typing import get_args

import numpy as np
from scipy.special import gammaln, softmax

from netres.models.fleet.parameters import FleetParameters, Population

POPULATIONS: tuple[str, ...] = get_args(Population)


def workload(fleet: FleetParameters) -> np.ndarray:
    """Per unit of up-time: the shares in Good and Medium, then the five kinds of depot work."""
    rates = fleet.rates
    after_service, after_breakdown = fleet.overhaul_chances
    renewal = after_service * rates.endurance_medium + after_breakdown * rates.fail_medium
    good, medium = np.array([renewal, rates.degrade]) / (renewal + rates.degrade)
    return np.array(
        [
            good,
            medium,
            good * rates.fail_good / rates.repair,
            medium * rates.fail_medium / rates.repair,
            good * rates.degrade / rates.overhaul,
            good * rates.endurance_good / rates.service_good,
            medium * rates.endurance_medium / rates.service_medium,
        ]
    )


def depot_law(fleet: FleetParameters) -> np.ndarray:
    """The chance of 0, 1, ... units in the depot, in the queueing model."""
    load = workload(fleet)[2:].sum()
    away = np.arange(fleet.units + 1)
    if load == 0:
        return (away == 0).astype(float)
    served = np.log(np.clip(away, 1, fleet.servers)).cumsum()
    return softmax(away * math.log(load) - gammaln(fleet.units - away + 1) - served)


def _fluid_depot(fleet: FleetParameters, load: float) -> float:
    """The root S of load * (N - S) * (1 + c * S) = S, in a form that does not cancel."""
    square, constant = load * fleet.congestion, load * fleet.units
    linear = 1 + load - square * fleet.units
    root = math.sqrt(linear**2 + 4 * square * constant)
    return 2 * constant / (linear + root) if linear > 0 else (root - linear) / (2 * square)


def populations(fleet: FleetParameters) -> dict[str, float]:
    """The mean number of units in each place."""
    work = workload(fleet)
    load = work[2:].sum()
    if fleet.approach == "fluid":
        away = _fluid_depot(fleet, load)
        up = away / (1 + fleet.congestion * away) / load if load else fleet.units
    else:
        law, counts = depot_law(fleet), np.arange(fleet.units + 1)
        away, up = law @ counts, law @ counts[::-1]
    means = np.concatenate([up * work[:2], away * work[2:] / (load or 1)])
    return dict(zip(POPULATIONS, means.tolist(), strict=True))
