"""What earthquakes, storms and floods cost, what to harden, and how large a surge crew to hold."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from netres.analysis.presentation import Command, Section
from netres.analysis.risks import spread, surge
from netres.analysis.risks.hardening import harden
from netres.analysis.risks.result import Risk
from netres.analysis.risks.sentences import sentences
from netres.common.errors import InputError
from netres.common.workers import Map, task_map
from netres.solving.disaster_words import share
from netres.solving.hazard_events import Events, events_of
from netres.solving.hazard_runs import FEW_JOBS, for_each, restored
from netres.solving.restoring import Restorer
from netres.solving.wording import Wording
from netres.study.study import RepairStudy, StudyLike, disaster_model

MOST_OVERLAP = 0.1
"""Of all time. If restorations take up more, events would often meet the last one's damage."""
FEW_LOSSES = 30
"""A sample with fewer losses than this says little of its own error."""


def risk(
    study: StudyLike,
    *,
    workers: Sequence[int | None] | None = None,
    scheduler: str | None = None,
) -> Risk:
    """Draw each hazard's events, restore each one, and add up what is lost meanwhile.

    Parameters
    ----------
    study
        A study with `hazards`, or its file. It needs no wear parameters.
    workers
        The sizes of surge crew to try beside the study's own. None among them is no limit.
    scheduler
        The address of a Dask scheduler, to restore the events there.

    Returns
    -------
    Risk
        Its losses are those of good schedules, so they err high, by at most about `gap_share`.

    Examples
    --------
    >>> import netres
    >>> study = netres.load_study("configs/quake.yaml", {"solver.effort": 0.1})
    >>> found = netres.risk(study, workers=[4])
    >>> list(found.hazards["name"])
    ['quake', 'ice']
    >>> found.extra_crew["network"][0]
    'power'
    """
    study = disaster_model(study, "risk")
    if not study.settings.hazards:
        remedy = "Add some under hazards. `netres example quake DIR` shows how"
        raise InputError("the study has no hazards", remedy, study.source.file)
    surge.check_sizes(workers)
    with task_map(scheduler) as run:
        return _risk(study, workers, run)


def _risk(study: RepairStudy, sizes: Sequence[int | None] | None, run: Map) -> Risk:
    words, restorer, events = Wording.of(study), Restorer(study), events_of(study)
    trials = surge.trials_for(study, sizes, events)
    year, others = words.periods_per_year or 1.0, [x.crews for x in trials if not x.own]
    found = for_each(partial(restored, others=others), restorer, events.damages, run)
    losses = np.array([each.plan.loss for each in found])
    times = np.array([each.service.time_to() for each in found])
    figures = np.insert(
        np.array([each.by_crews for each in found]),
        [trial.own for trial in trials].index(True),
        np.column_stack([losses, times]),
        axis=1,
    )
    crews, extra_crew = surge.crew_tables(study, events, trials, figures, year)
    hardening = harden(restorer, events, found, year, run)
    loss, error = events.per_period(losses)
    busy = events.rates @ [each.plan.end.max(initial=0.0) for each in found]
    own = study.infrastructure, study.hazards
    result = Risk(
        expected_annual_loss=loss * year,
        standard_error=error * year,
        gap_share=hardening.gap_share,
        annual_repair_cost=events.per_period(0 * losses, with_jobs=True)[0] * year,
        method="sampled" if events.sampled else "enumerated",
        cost_unit=" ".join(filter(None, [words.currency, words.per])),
        time_to_90=spread.time_figures(times, events.rates),
        surge_workers=surge.best_size(crews),
        hazards=spread.hazard_table(events, losses, times, year),
        hardening=hardening.table,
        crews=crews,
        extra_crew=extra_crew,
        exceedance=spread.exceedance_table(events, losses, year),
        rows=spread.service_table(events, [x.service for x in found], study.repairs.networks),
        _words=words,
        assumptions=(
            *_notes(study, events),
            *restorer.assumptions,
            *study.repairs.assumptions,
            *(note for each in reversed(own) for note in each.assumptions),
        ),
        warnings=(*_doubts(events, losses, busy), *(x for each in own for x in each.warnings)),
    )
    workers = next(trial.workers for trial in trials if trial.own)
    return replace(result, summary=tuple(sentences(result, study, hardening, workers)))


def _notes(study: RepairStudy, events: Events) -> Iterator[str]:
    yield "Events do not overlap, and each finds the system intact."
    if period := study.settings.period:
        yield f"Times are in periods of {period}."
    else:
        yield "There is no period, so rates and annual losses are per period."
    if any(len(damage.components) > FEW_JOBS for damage in events.damages):
        yield (
            f"In an event of over {FEW_JOBS} jobs, a larger crew keeps the order that was found "
            "for the study's own, so its saving errs low."
        )
    if len(study.settings.crew.resources.keys() & study.repairs.networks) > 1:
        yield "A surge crew is shared among the networks by how much work the hazards make in each."
    if events.sampled:
        yield (
            "Crews and hardening are compared on the same draws. Four times the solver.effort "
            "halves the errors, which are those of sampling alone and not of the curves or rates."
        )


def _doubts(events: Events, losses: np.ndarray, busy: float) -> Iterator[str]:
    if busy > MOST_OVERLAP:
        yield (
            f"Restoring these events would take {share(busy)} of all time, so they would often "
            "overlap and the loss is understated. Check their rates: once in 250 years is 0.004."
        )
    for each in events.hazards:
        if not each.sampled:
            continue
        if not (count := np.count_nonzero(losses[each.damage])):
            yield (
                f"None of the {len(each.shares):,} events drawn for {each.name} loses anything. "
                "Check its strength and the curves, or raise solver.effort to draw rarer events."
            )
        elif count < FEW_LOSSES:
            yield (
                f"Only {count} of the {len(each.shares):,} events drawn for {each.name} lose "
                "anything, so its loss and error are rough. Raise solver.effort."
            )


COMMAND = Command(most_rows=10, needs_wear=False)
SECTION = Section(
    "Hazards",
    {
        "hazards": "A loss is that of service until all is mended.",
        "hardening": "The loss avoided if a component were never damaged. Savings do not add up, "
        "so price sets of them with `upgrades`.",
        "crews": "By the size of the crew that comes after a disaster.",
        "extra_crew": "With one more crew in one network.",
    },
    run=lambda report: _risk(report.study, None, report.run),
    applies=lambda study: study.settings.hazards,
)
