"""The fluid model over time, with rates that may change in steps."""

from itertools import pairwise

import numpy as np
import pandas as pd
from pydantic import ValidationError
from scipy.integrate import solve_ivp

from netres.common.errors import InputError, SolverError
from netres.common.validation import validation_faults
from netres.models.fleet.parameters import FleetParameters, FleetRates, Transient
from netres.models.fleet.steady import POPULATIONS

TOLERANCE = 1e-9


def rate_schedule(fleet: FleetParameters, transient: Transient) -> dict[float, FleetRates]:
    """The rates in force from each time on, in order of time."""
    schedule, rates = {0.0: fleet.rates}, fleet.rates
    for number, change in sorted(enumerate(transient.changes), key=lambda item: item[1].time):
        try:
            rates = FleetRates.model_validate(rates.model_dump() | change.rates)
        except ValidationError as error:
            place = ("parameters", "transient", "changes", str(number), "rates")
            raise InputError(validation_faults(error, FleetRates, prefix=place)) from None
        if change.time < transient.horizon:
            schedule[change.time] = rates
    return schedule


def starting_point(fleet: FleetParameters, transient: Transient) -> np.ndarray:
    given = {str(place): count for place, count in (transient.start or {}).items()}
    start = np.array([(given or {"up_good": fleet.units}).get(p, 0.0) for p in POPULATIONS])
    if not np.isclose(start.sum(), fleet.units, rtol=1e-6):
        raise InputError(
            f"parameters.transient.start places {start.sum():g} units",
            f"Make them add up to the fleet's {fleet.units}",
        )
    return start


def _generator(fleet: FleetParameters, rates: FleetRates) -> np.ndarray:
    after_service, after_breakdown = fleet.overhaul_chances
    flows = {
        ("up_good", "up_medium"): rates.degrade,
        ("up_good", "service_good"): rates.endurance_good,
        ("up_good", "breakdown_good"): rates.fail_good,
        ("up_medium", "service_medium"): rates.endurance_medium,
        ("up_medium", "breakdown_medium"): rates.fail_medium,
        ("service_good", "up_good"): rates.service_good,
        ("breakdown_good", "up_good"): rates.repair,
        ("service_medium", "in_overhaul"): rates.service_medium * after_service,
        ("service_medium", "up_medium"): rates.service_medium * (1 - after_service),
        ("breakdown_medium", "in_overhaul"): rates.repair * after_breakdown,
        ("breakdown_medium", "up_medium"): rates.repair * (1 - after_breakdown),
        ("in_overhaul", "up_good"): rates.overhaul,
    }
    matrix = np.zeros((len(POPULATIONS), len(POPULATIONS)))
    for (source, target), rate in flows.items():
        matrix[POPULATIONS.index(source), POPULATIONS.index(target)] = rate
    return matrix - np.diag(matrix.sum(axis=1))


def _drift(_: float, units: np.ndarray, generator: np.ndarray, congestion: float) -> np.ndarray:
    slowed = units[2:] / (1 + congestion * units[2:].sum())
    return np.concatenate([units[:2], slowed]) @ generator


def follow(fleet: FleetParameters, transient: Transient) -> pd.DataFrame:
    """The seven populations at evenly spaced times."""
    schedule = rate_schedule(fleet, transient)
    times = np.linspace(0, transient.horizon, transient.points)
    course = np.empty((len(times), len(POPULATIONS)))
    units = starting_point(fleet, transient)
    for begin, end in pairwise([*schedule, transient.horizon]):
        leg = solve_ivp(
            _drift,
            (begin, end),
            units,
            method="LSODA",
            dense_output=True,
            args=(_generator(fleet, schedule[begin]), fleet.congestion),
            rtol=TOLERANCE,
            atol=TOLERANCE * 1e-2,
        )
        if not leg.success:
            raise SolverError(f"the fluid equations could not be integrated: {leg.message}")
        if (within := (times >= begin) & (times <= end)).any():
            course[within] = leg.sol(times[within]).T
        units = leg.y[:, -1]
    return pd.DataFrame(np.column_stack([times, course.clip(0)]), columns=["time", *POPULATIONS])
