"""Solving a study by the exact method or the linear program."""

from dataclasses import dataclass, replace
from functools import partial

from netres.common.stop import Stop
from netres.common.words import figure
from netres.mdp.exact import ExactSolution, TablePolicy, solve_exact
from netres.mdp.exact.size import exact_size
from netres.mdp.exact.state_action_lp import solve_lp
from netres.mdp.system import System
from netres.mdp.upkeep import overdue, solve_with_upkeep
from netres.solving.method import FIRST_AGE_CAP, fits
from netres.solving.policy import Policy
from netres.solving.solution import Solution, solution_of
from netres.solving.upkeep import overdue_warning
from netres.solving.wording import Wording
from netres.study.study import RepairStudy

AGE_TOLERANCE = 1e-4
"""The error from the age cap that is accepted once a higher cap would be slow."""
QUICK_STATES = 500_000
MOST_AGE_CAP = 200


@dataclass(frozen=True, eq=False)
class _Attempt:
    system: System
    found: ExactSolution
    age_cap: int | None = None
    age_error: float | None = None
    charged: bool = False
    """Whether waiting had to be charged for, to meet `upkeep`."""


def solve_exactly(
    study: RepairStudy,
    stop: Stop,
    start: TablePolicy | None = None,
    most_states: float = float("inf"),
) -> Solution:
    """`most_states` limits how far the age cap of hidden information is raised."""
    solver = study.settings.solver
    if "hidden" in study.information and not solver.age_cap:
        attempt = _raise_age_cap(study, stop, most_states)
        return _solution(study, attempt, "exact", rough=most_states < float("inf"))
    system, table = study.system(), study.outages.table()
    found, charged = solve_with_upkeep(
        system, lambda x: solve_exact(x, table, tolerance=solver.tolerance, stop=stop, start=start)
    )
    cap = solver.age_cap if "hidden" in study.information else None
    return _solution(study, _Attempt(system, found, cap, charged=charged), "exact")


def solve_by_lp(study: RepairStudy, stop: Stop | None = None) -> Solution:
    """The program's optimum and measures. The exact solver checks it and completes the policy."""
    cap = (
        (study.settings.solver.age_cap or FIRST_AGE_CAP) if "hidden" in study.information else None
    )
    system, table, until = study.system(cap), study.outages.table(), stop or Stop()

    def solve(system: System) -> ExactSolution:
        check = solve_exact(system, table, stop=until)
        if (program := solve_lp(system, table, until)) is None:
            return replace(check, converged=False)
        scale = max(abs(check.cost), abs(table.cost).max() * 1e-3)
        return replace(
            check,
            cost=program.cost,
            lower_bound=min(check.lower_bound, program.cost),
            upper_bound=max(check.upper_bound, program.cost),
            converged=check.converged and abs(program.cost - check.cost) <= 1e-6 * scale,
            measures=program.measures,
            outage_shares=program.outage_shares,
        )

    found, charged = solve_with_upkeep(system, solve)
    return _solution(study, _Attempt(system, found, cap, charged=charged), "lp")


def _raise_age_cap(study: RepairStudy, stop: Stop, most_states: float) -> _Attempt:
    """Solve at higher and higher caps, and judge what is left from how the cost settles."""
    tolerance, table = study.settings.solver.tolerance, study.outages.table()
    cap, system, costs, start = FIRST_AGE_CAP, study.system(FIRST_AGE_CAP), [], None
    while True:
        solve = partial(solve_exact, table=table, tolerance=tolerance, stop=stop, start=start)
        found, charged = solve_with_upkeep(system, solve)
        costs.append(found.cost)
        banded = any(ages and ages.band > 1 for ages in study.ages(cap))
        higher = min(2 * cap if banded else cap + 2, MOST_AGE_CAP)
        if study.ages(higher) == study.ages(cap) and not banded:
            return _Attempt(system, found, cap, 0.0, charged)
        error, larger = _still_to_come(costs), study.system(higher)
        states = exact_size(larger).states
        wanted = tolerance if states <= QUICK_STATES else max(tolerance, AGE_TOLERANCE)
        enough = error is not None and error <= wanted * abs(found.cost) and len(costs) > 2
        if (
            enough
            or stop.due
            or higher == cap
            or states > most_states
            or not fits(study, larger, "auto")
        ):
            return _Attempt(system, found, cap, error, charged)
        # Narrower bands give old names to other ages, so their values would be a poor start.
        cap, system, start = higher, larger, None if banded else found.policy
        del found, solve


def _still_to_come(costs: list[float]) -> float | None:
    """Twice the sum of the remaining changes, if they go on shrinking as the last two did."""
    if len(costs) < 2:
        return None
    last = abs(costs[-1] - costs[-2])
    ratio = min(last / abs(costs[-2] - costs[-3] or 1), 0.8) if len(costs) > 2 else 0.5
    return last * max(2 * ratio / (1 - ratio), 0.25)


def _solution(
    study: RepairStudy, attempt: _Attempt, method: str, *, rough: bool = False
) -> Solution:
    """If a `rough` age cap was asked for, its error is stated but is no failure to converge."""
    found, words, slack = attempt.found, Wording.of(study), attempt.age_error or 0.0
    lower, upper = found.lower_bound - slack, found.upper_bound + slack
    converged, notes, warnings = found.converged, age_notes(study, attempt.age_cap), []
    if not converged:
        warnings.append("The solver stopped short of its tolerance. The bounds still hold.")
    if found.measures is None:
        warnings.append(
            "The policy was not measured, so its cost is given as the upper bound."
            + " That includes a charge for waiting." * attempt.charged
        )
    if attempt.age_cap and method == "exact" and not study.settings.solver.age_cap:
        wanted = max(AGE_TOLERANCE, study.settings.solver.tolerance) * abs(found.cost)
        size = "unknown" if attempt.age_error is None else f"estimated at {figure(slack, digits=2)}"
        notes += (f"The error from the age cap is {size}; the bounds are widened by it, unproven.",)
        if not rough and (attempt.age_error is None or slack > wanted):
            converged = False
            warnings.append("The age cap could not be raised far enough for the tolerance.")
    elif attempt.age_cap:
        notes += ("The bounds are those of the model with this age cap.",)
    rivals, late = "no policy", overdue(attempt.system, found.measures) if found.measures else None
    if late is not None and late.any():
        warnings += overdue_warning(study, late) if found.converged else ()
    elif attempt.charged:
        rivals += " that meets `upkeep`"
        notes += (
            "To meet `upkeep`, waiting was charged for in choosing the policy. The charge is not "
            "in its cost. The bounds allow for a policy that lets each link wait the whole limit.",
        )
    if attempt.age_cap and attempt.age_error is None:
        rivals += f"{' and' if 'upkeep' in rivals else ' that'} tells ages apart no more finely"
    how = (
        "the exact method"
        if method == "exact"
        else "the linear program, checked by the exact method"
    )
    return solution_of(
        study,
        attempt.system,
        found.measures,
        subject="The best policy" if converged else "The best policy found",
        how_good=f"By {how}, {rivals} can save more than "
        f"{words.gap(found.cost - lower, found.cost)}"
        f"{', if the error from the age cap is as estimated' if attempt.age_error else ''}.",
        notes=notes,
        warnings=tuple(warnings),
        stopped=not found.converged,
        cost=found.cost,
        lower_bound=lower,
        upper_bound=upper,
        method=method,
        converged=converged,
        age_cap=attempt.age_cap,
        age_cap_error=attempt.age_error,
        policy=Policy(study, attempt.system, found.policy, method, attempt.age_cap, converged),
        _overdue=late,
        _outage_shares=found.outage_shares,
    )


def age_notes(study: RepairStudy, age_cap: int | None) -> tuple[str, ...]:
    """What is assumed about ages under hidden information."""
    clocks = [ages for ages in study.ages(age_cap) if ages]
    if not clocks:
        return ()
    cap, band = max(ages.cap for ages in clocks), max(ages.band for ages in clocks)
    if band == 1:
        return (f"Ages past {cap} periods are not told apart (solver.age_cap).",)
    return (
        f"Ages are told apart in {cap} bands of random length, averaging up to "
        f"{Wording.of(study).time(band)} each (solver.age_cap).",
    )
