"""The small changes to a work rule that a search may try."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from netres.mdp.system import NO_JOB, REPAIR, REPLACE
from netres.mdp.work_rule.rule import ANY, NEVER, Jobs, Wait, WorkRule

Edit = Callable[[WorkRule], WorkRule]

MOST_THRESHOLDS = 8
"""Of the states from which to replace early, those tried at once. Hidden wear can have 200."""


def edits(jobs: Jobs, rule: WorkRule, may_give_up: bool) -> Iterator[Edit]:
    """Changes for one component or pair, and the same for all components at once."""
    everyone = range(len(rule.order))
    for some in [*([i] for i in everyone), everyone]:
        for job in (REPAIR, REPLACE, *[NO_JOB] * may_give_up):
            able = {i: job for i in some if job == NO_JOB or jobs.mends[i, job]}
            yield partial(_with, "on_failure", able)
        yield partial(_with, "early", dict.fromkeys(some, NEVER))
        for after_failure in (False, True):
            waits = {Wait(i, after_failure, ANY) for i in some}
            yield partial(_toggled, "waits", waits)
        yield partial(
            _toggled, "apart", {(min(i, j), max(i, j)) for i in some for j in everyone if i != j}
        )
        for state in _thresholds(jobs, rule, some[0]):
            able = {i: state for i in some if jobs.replaceable[i, state:].any()}
            yield partial(_with, "early", able)
            fresh = [i for i in able if rule.early[i] == NEVER]
            for partner in [ANY, *(everyone if len(some) == 1 else ())] if fresh else ():
                if [partner] != fresh:
                    yield partial(_opportunity, able, {Wait(i, False, partner) for i in fresh})
    for i, j in itertools.permutations(everyone, 2):
        yield partial(_ahead, i, j)
        yield partial(_toggled, "waits", {Wait(i, True, j)})
        if rule.early[i] != NEVER:
            yield partial(_toggled, "waits", {Wait(i, False, j)})
            yield partial(_toggled, "apart", {(min(i, j), max(i, j))})


def tidied(rule: WorkRule) -> WorkRule:
    """The same policy, without the clauses that can have no effect."""
    mended = [job != NO_JOB for job in rule.on_failure]
    early = tuple(state * kept for state, kept in zip(rule.early, mended, strict=True))
    apart = {(i, j) for i, j in rule.apart if (early[i] or early[j]) and mended[i] and mended[j]}
    waits = {
        wait
        for wait in rule.waits
        if (mended if wait.after_failure else early)[wait.component]
        and (
            wait.partner == ANY
            or (mended[wait.partner] and wait._replace(partner=ANY) not in rule.waits)
        )
    }
    return replace(rule, early=early, apart=frozenset(apart), waits=frozenset(waits))


def _thresholds(jobs: Jobs, rule: WorkRule, i: int) -> list[int]:
    """A spread of states, and the neighbours of the present one."""
    states = np.flatnonzero(jobs.replaceable[i, 1:]) + 1
    spread = np.geomspace(1, max(len(states), 1), MOST_THRESHOLDS).round().astype(int) - 1
    near = states[abs(states - rule.early[i]) <= 1]
    return np.union1d(states[spread] if len(states) else states, near).tolist()


def _with(name: str, changes: dict[int, int], rule: WorkRule) -> WorkRule:
    changed: Any = tuple(changes.get(i, x) for i, x in enumerate(getattr(rule, name)))
    return replace(rule, **{name: changed})


def _toggled(name: str, clauses: set[Any], rule: WorkRule) -> WorkRule:
    """With these clauses, or without them if it has them all."""
    held = getattr(rule, name)
    return replace(rule, **{name: held - clauses if clauses <= held else held | clauses})


def _opportunity(early: dict[int, int], waits: set[Wait], rule: WorkRule) -> WorkRule:
    return replace(_with("early", early, rule), waits=rule.waits | waits)


def _ahead(i: int, j: int, rule: WorkRule) -> WorkRule:
    """With component i moved to just before j."""
    order = [k for k in rule.order if k != i]
    order.insert(order.index(j), i)
    return replace(rule, order=tuple(order))
