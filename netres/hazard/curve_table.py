"""A user's own fragility curves."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from netres.common.component_settings import DAMAGE_STATES
from netres.common.errors import Fault, InputError, suggest
from netres.hazard.columns import read_columns
from netres.hazard.curves import StateCurve
from netres.hazard.measures import MEASURES, unit_factor

_ALIASES = {
    "curve": "name fragility",
    "measure": "",
    "unit": "units",
    "state": "damage_state",
    "median": "",
    "beta": "dispersion",
    "repair_days": "",
    "source": "",
}
_NUMBERS = ("median", "beta", "repair_days")
_GUESSED = re.compile("guess|rough|second.hand|made.up|assum", re.IGNORECASE)
MOST_BETA = 3.0
"""Published dispersions are below about 1. A far greater one is a percentage or a median."""


def read_curves(path: Path, notes: list[str]) -> dict[str, StateCurve]:
    """A row for each state of each curve. A curve with no source is marked as a guess."""
    required = ("curve", "measure", "unit", "state", "median", "beta")
    table = read_columns(path, _ALIASES, required, _NUMBERS, notes)
    faults: list[Fault] = []
    medians, betas, days = (table.numbers(name, faults) for name in _NUMBERS)
    if faults:
        raise InputError(faults)
    names, units, sources = (table.columns[name] for name in ("curve", "unit", "source"))
    measures, states = ([x.lower() for x in table.columns[name]] for name in ("measure", "state"))
    rows: dict[str, dict[str, int]] = defaultdict(dict)
    for at, (name, measure, state) in enumerate(zip(names, measures, states, strict=True)):
        own = rows[name]
        if not re.fullmatch(r"[^,;+]+", name) or name.lower() == "none":
            words = f"{name!r} cannot name a curve", "Use a word with no comma, semicolon or plus"
        elif measure not in MEASURES:
            words = f"there is no measure {measure!r}", suggest(measure, MEASURES)
        elif any(measures[other] != measure for other in own.values()):
            words = f"the curve {name!r} has two measures", "Make a curve for each"
        elif (factor := unit_factor(measure, units[at])) is None:
            words = f"{units[at]!r} is no unit of {measure}", f"Use {MEASURES[measure].examples}"
        elif state not in DAMAGE_STATES:
            words = f"there is no state {state!r}", suggest(state, DAMAGE_STATES)
        elif state in own:
            words = f"the curve {name!r} has the state {state} twice", "Keep one row"
        elif not 0 < medians[at] * factor <= 2 * MEASURES[measure].most:
            words = f"the median is {medians[at]:g} {units[at]}", "Check it, and its unit"
        elif not 0 <= betas[at] <= MOST_BETA:
            words = f"beta is {betas[at]:g}", f"Give 0 for a threshold, or up to {MOST_BETA:g}"
        elif days[at] <= 0 or days[at] == np.inf:
            words = f"repair_days is {days[at]:g}", "Give more than 0, or leave it empty"
        else:
            own[state], medians[at] = at, medians[at] * factor
            continue
        faults.append(Fault(*words, table.file, table.rows[at]))
    curves = {}
    for name, own in rows.items() if not faults else ():
        order = [own[state] for state in DAMAGE_STATES if state in own]
        if (np.diff(medians[order]) < 0).any():
            cause = f"the curve {name!r} has a lower median for a worse state"
            faults.append(Fault(cause, "Check its rows", table.file, table.rows[order[0]]))
        source = "; ".join(dict.fromkeys(sources[at] for at in order if sources[at]))
        curves[name] = StateCurve(
            name,
            source or f"no source is given in {path.name}",
            measures[order[0]],
            tuple(states[at] for at in order),
            tuple(medians[order].tolist()),
            tuple(betas[order].tolist()),
            tuple(days[order].tolist()),
            guess=not source or bool(_GUESSED.search(source)),
        )
    if faults:
        raise InputError(faults)
    return curves
