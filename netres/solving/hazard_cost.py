"""The hazards' part in a policy's cost, counted once.

Either they are shocks in the system that was solved, and so in its cost already, or they are apart
and their risk is added here.
"""

from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from netres.common.component_settings import HAZARD_KEYS
from netres.mdp.system import System
from netres.solving.hazard_events import Events, events_of
from netres.solving.wording import Wording
from netres.study.infrastructure import Infrastructure
from netres.study.study import RepairStudy

BATCHES = 20
"""For pairing cases whose routine cost is exact, and so has no batches of its own."""
NORMAL_QUANTILE = 1.96
KEPT = 4

_known: "WeakKeyDictionary[Infrastructure, dict[Any, tuple[Events, np.ndarray]]]"
_known = WeakKeyDictionary()


def _losses(study: RepairStudy) -> tuple[Events, np.ndarray]:
    """The events and their losses. Cases that differ only in wear or policy share them."""
    from netres.solving.hazard_runs import for_each, loss_of
    from netres.solving.restoring import Restorer

    settings, repairs = study.settings, study.repairs
    key = (
        settings.model_dump_json(include={"hazards", "fragilities", "crew", "solver"}),
        *(each.tobytes() for each in (repairs.periods, repairs.costs, repairs.holds)),
        tuple(each.value(name) for each in study.inventory.parameters for name in HAZARD_KEYS),
        study.event_sizes,
    )
    known = _known.setdefault(study.infrastructure, {})
    if (found := known.pop(key, None)) is None:
        events = events_of(study)
        found = events, np.array(for_each(loss_of, Restorer(study), events.damages, map))
    known[key] = found
    if len(known) > KEPT:
        del known[next(iter(known))]
    return found


def with_hazards(solution: Any, study: RepairStudy, system: System, subject: str) -> Any:
    """The `Solution` for `system`, with the study's hazards in its cost and in its notes."""
    if not study.settings.hazards:
        return solution
    if system.shocks or not (study.hazards_apart or study.is_past_shocks):
        return _with_notes_on_shocks(solution, study)
    words, (events, losses) = Wording.of(study, 5), _losses(study)
    added, own_error = (x * words.horizon for x in events.per_period(losses, with_jobs=True))
    cost, routine, error = solution.cost + added, solution.cost, solution.standard_error
    margin, samples = NORMAL_QUANTILE * own_error, solution._samples
    changes: dict[str, Any] = {}
    if error is None and solution.lower_bound is not None:
        changes["lower_bound"] = solution.lower_bound + added - margin
    else:  # The approximate method's bound takes failures as independent, which these are not.
        changes |= dict.fromkeys(("lower_bound", "gap", "gap_share"))
    if samples is not None or events.sampled:
        samples = np.full(BATCHES, routine) if samples is None else samples
        changes["_samples"] = samples + words.horizon * events.batches(losses, len(samples))
        changes["standard_error"] = float(np.hypot(error or 0.0, own_error))
    if solution.cost_split is not None:
        row = pd.DataFrame({"part": ["hazards"], "cost": [added]})
        changes["cost_split"] = pd.concat([solution.cost_split, row], ignore_index=True)
    wear = f", and routine failures and work for {words.cost(solution.avoidable_cost, error)}"
    headline = (
        f"{subject} costs {words.cost(cost, changes.get('standard_error'))}. Hazards account for "
        f"{words.cost(added, own_error)} of that"
        f"{wear * study.wears}"
        f"{'; the rest would be paid with nothing ever down' * (solution.base_cost > 0)}."
    )
    routine_said = [f"Hazards aside, {x[0].lower()}{x[1:]}" for x in solution.summary[1:3]]
    note = (
        "The hazards' cost is the expected loss of `netres risk` and that of mending their damage. "
        "It is added to the routine cost. Service, downtime and workloads here are routine ones."
    )
    return replace(
        solution,
        cost=cost,
        upper_bound=solution.upper_bound + added + margin,
        avoidable_cost=solution.avoidable_cost + added,
        true_cost=solution.true_cost and solution.true_cost + added,
        hazard_loss=events.per_period(losses)[0] * words.horizon,
        summary=(headline, *routine_said, *solution.summary[3:]),
        assumptions=(note, *solution.assumptions),
        **changes,
    )


def _with_notes_on_shocks(solution: Any, study: RepairStudy) -> Any:
    note = (
        "The hazards strike within this model, so their cost is in it, and `risk` is not to be "
        "added. An event fails components that are up, and they are mended like any other failure."
    )
    timed = [hazard.name for hazard in study.hazards.each if hazard.damage.own_times]
    warning = (
        f"Here a job after {' or '.join(timed)} takes the component's usual repair time, whatever "
        "the damage. `netres risk` takes the times that the curves or scenarios give."
    )
    return replace(
        solution,
        assumptions=(note, *solution.assumptions),
        warnings=(*solution.warnings, *[warning] * bool(timed)),
    )


def avoided_columns(study: RepairStudy, before: Any, after: Any) -> dict[str, float]:
    """For a row that compares two solutions: the fall in `risk`'s expected annual loss."""
    if before.hazard_loss is None or after.hazard_loss is None:
        return {}
    words = Wording.of(study)
    saved = (before.hazard_loss - after.hazard_loss) / words.horizon
    return {"avoided_annual_loss": saved * (words.periods_per_year or 1)}
