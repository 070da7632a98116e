"""What was read and assumed, and what solving will take."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from netres.analysis.records_check import size_of_records, with_records
from netres.common.results import Result
from netres.common.words import after_number, counted, figure, listed, memory
from netres.solving.method import choose_method
from netres.solving.other_models import size_of_other_model
from netres.solving.wording import Wording
from netres.study.doubts import doubts
from netres.study.exposed import Cover
from netres.study.hazards import Hazard
from netres.study.implied import implied_by, implied_figures, implied_sentences
from netres.study.study import RecordsStudy, RepairStudy, StudyLike, load_study

APPROXIMATE_BYTES = 450_000_000
APPROXIMATE_BYTES_PER_COMPONENT = 150_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Check(Result):
    """`memory_bytes` estimates the peak of a solve. `states` is given for exact methods."""

    model: str
    nodes: int
    links: int
    components: int
    component_ids: tuple[str, ...]
    total_demand: float | None
    unit: str | None
    base_cost: float | None
    method: str
    states: int | None
    memory_bytes: int
    figures: pd.DataFrame | None = None
    """With records: for each kind of figure, how many assets take it from each `source`."""
    implied: dict[str, float | None] | None = None
    """What the figures imply if every failure is repaired at once: a year's worth if there is a
    period, and else one period's. None for models other than repair/replace."""
    hazards: pd.DataFrame | None = None
    """For each hazard, the components that an event takes down on average, and for a footprint,
    those that it cannot damage: with `no_curve` for it, with `no_position`, and `outside` it."""


def check(study: StudyLike, *, method: str | None = None) -> Check:
    """Read a study, and show what its figures imply and what solving it would take.

    Parameters
    ----------
    study
        A study: its YAML file, a mapping with the same keys, or what `load_study` returns.
    method
        The method whose memory to estimate. Unset: the study's `solver.method`.

    Returns
    -------
    Check
        The counts of what was read, the `assumptions`, and in `implied` the failures, downtime and
        cost to expect. Its `warnings` include figures that are allowed but implausible.

    Examples
    --------
    >>> import netres
    >>> found = netres.check("configs/fuel.yaml")
    >>> found.links, found.method
    (6, 'exact')
    """
    study = load_study(study)
    network, summary, notes = study.network, [], study.assumptions
    states: int | None
    if isinstance(study, RepairStudy):
        choice, components = choose_method(study, method), len(study.component_ids)
        method, states, size = choice.method, choice.size.states, choice.size.memory_bytes
        notes = (*choice.notes, *notes)
        if method == "approximate":
            states, size = None, APPROXIMATE_BYTES + APPROXIMATE_BYTES_PER_COMPONENT * components
        elif "hidden" in study.information and not study.settings.solver.age_cap:
            notes += (
                "The size is for a low age cap; solving raises it as far as is needed and fits.",
            )
    elif isinstance(study, RecordsStudy):
        (components, method, size), states = size_of_records(study), None
    else:
        other = size_of_other_model(study)
        components, method, states = other.components, other.method, other.states
        size = other.memory_bytes
    if network:
        demands = [
            f"{figure(part.total_demand)} {after_number(part.unit)}{name and f' in {name}'}"
            for name, part in network.parts.items() or [("", network)]
        ]
        summary.append(
            f"Read {counted(len(network.nodes), 'node')} and "
            f"{counted(len(network.links), 'link')}, "
            f"with a demand of {listed(demands, len(demands))}."
        )
    base = study.infrastructure.outages.price(()).cost if study.infrastructure else None
    if base is not None:
        summary.append(f"With everything up it costs {Wording.of(study, 7).per_period(base)}.")
    implied = totals = hazards = None
    if isinstance(study, RepairStudy):
        implied = implied_by(study)
        totals = implied_figures(study, implied)
        if study.wears:
            summary += implied_sentences(study, totals)
        if study.settings.hazards:
            hazards = pd.DataFrame(map(_hazard_row, study.hazards.each))
            summary += map(_hazard_sentence, hazards.to_dict("records"))
    over = f" over {counted(states, 'state')}" if states else ""
    summary.append(
        f"{counted(components, 'component')} can fail. The {method} method will run{over}, "
        f"in about {memory(size)} of memory."
    )
    checked = Check(
        model=study.settings.model,
        nodes=len(network.nodes) if network else 0,
        links=len(network.links) if network else 0,
        components=components,
        component_ids=study.component_ids,
        total_demand=network.total_demand if network else None,
        unit=network.unit if network else None,
        base_cost=base,
        method=method,
        states=states,
        memory_bytes=size,
        implied=totals,
        hazards=hazards,
        summary=tuple(summary),
        assumptions=notes,
        warnings=(*study.warnings, *doubts(study, implied)),
    )
    return with_records(checked, study)


def _hazard_row(hazard: Hazard) -> dict[str, Any]:
    counts = {key: len(names) for key, names in (hazard.cover or Cover())._asdict().items()}
    return {"name": hazard.name, "mean_down": hazard.size.chance * hazard.size.jobs, **counts}


def _hazard_sentence(row: dict[Any, Any]) -> str:
    reasons = {
        "no_curve": "with no curve for it",
        "no_position": "with no position",
        "outside": "outside its footprint",
    }
    spared = listed([f"{row[key]:,} {words}" for key, words in reasons.items() if row[key]])
    return (
        f"An event of {row['name']} takes {figure(row['mean_down'], digits=3)} components down on "
        f"average.{f' It cannot damage {spared}.' if spared else ''}"
    )
