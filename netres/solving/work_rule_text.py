"""A work rule in a foreman's words. Whatever the rule does is said here, and nothing else."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from netres.mdp.system import ACTION_NAMES, NO_JOB, REPAIR, REPLACE, System
from netres.mdp.work_rule.rule import ANY, Jobs, WorkRule
from netres.solving.wording import Wording, kind_of
from netres.study.study import RepairStudy

MOST_SENTENCES = 12
MOST_NAMED = 20
"""In one sentence. Past that, it points to the work list."""
FIRST_NAMED = 10
"""Of an order that is too long to give whole."""
MOST_MOMENTS = 6
"""Different ages or levels of wear in one sentence."""


class Writer:
    """Puts the work rules of one system into words."""

    def __init__(self, study: RepairStudy, system: System, age_cap: int | None) -> None:
        self.jobs, self._system, self._ids = Jobs(system), system, study.component_ids
        self._words, self._ages = Wording.of(study), study.ages(age_cap)
        self._noun = "link" if {*map(kind_of, self._ids)} == {"link"} else "component"

    def sentences(self, rule: WorkRule) -> tuple[str, ...]:
        if not any(rule.on_failure):
            return tuple(self._left(rule))
        clauses = [*self._apart(rule), *self._waits(rule)]
        return (
            self._failures(rule),
            *self._left(rule),
            self._early(rule),
            *clauses,
            *self._meaning_of_out(rule),
            *self._order(rule),
        )

    def work_list(self, rule: WorkRule) -> pd.DataFrame:
        """Every component in the rule's order, with what is done to it."""
        return pd.DataFrame(
            {
                "order": range(1, len(rule.order) + 1),
                "id": [self._ids[i] for i in rule.order],
                "after_failure": [
                    ACTION_NAMES[rule.on_failure[i]] if rule.on_failure[i] else "leave"
                    for i in rule.order
                ],
                "replace_early": [
                    self._moment(rule, i) if rule.early[i] else "never" for i in rule.order
                ],
            }
        )

    def _named(self, some: Sequence[int], joint: str = "and") -> str:
        names = [self._ids[i] for i in some]
        noun = self._noun + "s" * (len(names) > 1 and joint == "and")
        return f"{noun} {f' {joint} '.join(filter(None, [', '.join(names[:-1]), names[-1]]))}"

    def _named_or_marked(self, some: Sequence[int], mark: str) -> str:
        if len(some) <= MOST_NAMED:
            return self._named(some)
        return f"the {len(some):,} {self._noun}s marked '{mark}' in the work list"

    def _failures(self, rule: WorkRule) -> str:
        groups = {job: _where(rule.on_failure, job) for job in (REPAIR, REPLACE)}
        usual, other = sorted(groups, key=lambda job: -len(groups[job]))
        sentence = f"When a {self._noun} fails, {ACTION_NAMES[usual]} it"
        if groups[other]:
            verb = ACTION_NAMES[other]
            sentence += f", but {verb} {self._named_or_marked(groups[other], verb)} instead"
        return f"{sentence}."

    def _left(self, rule: WorkRule) -> list[str]:
        if not (left := _where(rule.on_failure, NO_JOB)):
            return []
        why = (
            "in this model mending does not pay"
            if self.jobs.mends[left].any()
            else "this crew can do neither job"
        )
        start = "As an exception, leave" if any(rule.on_failure) else "Leave"
        return [f"{start} {self._named_or_marked(left, 'leave')} unmended: {why}."]

    def _early(self, rule: WorkRule) -> str:
        groups = defaultdict(list)
        for i in np.flatnonzero(rule.early).tolist():
            groups[self._moment(rule, i)].append(i)
        count = sum(map(len, groups.values()))
        if not count:
            return f"Replace no {self._noun} before it fails."
        held = rule.apart or any(not wait.after_failure for wait in rule.waits)
        unless = ", unless a sentence below holds it back" if held else ""
        if count == len(self._ids) > 1 and len(groups) == 1:
            return f"Replace a {self._noun} early {next(iter(groups))}{unless}."
        if count > MOST_NAMED or len(groups) > MOST_MOMENTS:
            return (
                f"Replace early only the {count:,} {self._noun}s for which the work list gives a "
                f"time, each at that time{unless}."
            )
        parts = [
            f"{self._named(some)}, {'each ' * (len(some) > 1)}{moment}"
            for moment, some in groups.items()
        ]
        return f"Replace early only {'; and '.join(parts)}{unless}."

    def _moment(self, rule: WorkRule, i: int) -> str:
        """When component i is due for early replacement."""
        states, ages = self._system.components[i].states, self._ages[i]
        state = states[rule.early[i]]
        if ages is None:
            return "once it is old" if state == "old" else f"once its wear reaches {state}"
        if state == "old":
            return "as soon as it has been repaired"
        periods = int(state.rpartition(" ")[2]) * ages.band
        time = f"{'about ' * (ages.band > 1)}{self._words.time(periods)}"
        if state.startswith("old"):
            return f"{time} after a repair"
        if rule.on_failure[i] == REPAIR and "old" in states:
            return f"after {time} in service, or as soon as it has been repaired"
        return f"after {time} in service"

    def _apart(self, rule: WorkRule) -> list[str]:
        """A sentence for each component that is in most of the pairs not yet said."""
        mended, pairs, said = _mended(rule), sorted(rule.apart), []
        if len(pairs) == len(mended) * (len(mended) - 1) // 2 > 1:
            return [f"Never take two {self._noun}s out together."]
        while pairs:
            ((centre, _),) = Counter(i for pair in pairs for i in pair).most_common(1)
            others = [i + j - centre for i, j in pairs if centre in (i, j)]
            pairs = [pair for pair in pairs if centre not in pair]
            whom = self._named(others, "or")
            if len(others) == len(mended) - 1 > 1:
                whom = f"any other {self._noun}"
            said.append(f"Never take {self._named([centre])} out together with {whom}.")
        if said:
            said.append(
                "Such pairs hold back only early replacements: start none while the other "
                f"{self._noun} is out."
            )
        return said

    def _waits(self, rule: WorkRule) -> list[str]:
        partners, groups, said = defaultdict(list), defaultdict(list), []
        for wait in sorted(rule.waits):
            partners[wait.component, wait.after_failure].append(wait.partner)
        for (i, after_failure), awaited in partners.items():
            groups[after_failure, tuple(awaited)].append(i)
        for (after_failure, others), some in sorted(groups.items()):
            whom = f"another {self._noun}" if ANY in others else self._named(others, "or")
            own = (
                f"a {self._noun}" if some == _mended(rule) != some[:1] else self._named(some, "or")
            )
            said.append(
                f"When {own} fails, start its job only while {whom} is out too."
                if after_failure
                else f"Replace {own} early only while {whom} is out, so that the jobs coincide."
            )
        return said

    def _meaning_of_out(self, rule: WorkRule) -> list[str]:
        if not rule.clauses:
            return []
        working = " or has a job that is not about to end" * bool(self.jobs.going_on.any())
        left = ", unless it is one of those left unmended" * (NO_JOB in rule.on_failure)
        return [f"A {self._noun} counts as out while it is failed{working}{left}."]

    def _order(self, rule: WorkRule) -> list[str]:
        order = [i for i in rule.order if rule.on_failure[i] != NO_JOB]
        largest = self.jobs.needs.max(axis=(1, 2))[order].sum(axis=0)
        short = bool((largest > self.jobs.limits).any())
        if not short and not any(rule.early[i] and rule.early[j] for i, j in rule.apart):
            return [f"Start every {'other ' * bool(rule.clauses)}job as soon as it is due."]
        names = ", ".join(self._ids[i] for i in order)
        if len(order) > MOST_NAMED:
            first = ", ".join(self._ids[i] for i in order[:FIRST_NAMED])
            names = f"{first}, and onward as in the work list"
        if not short:
            return [f"If both of a pair are due, take the first in this order: {names}."]
        kinds = (
            f"failed {self._noun}s before early replacements, each" if any(rule.early) else "them"
        )
        return [
            f"When jobs compete for the crew, take {kinds} in this order: {names}.",
            "If too few are free for a job, go on to the next, and never interrupt a job.",
        ]


def _where(values: Sequence[int], wanted: int) -> list[int]:
    return [i for i, value in enumerate(values) if value == wanted]


def _mended(rule: WorkRule) -> list[int]:
    return [i for i, job in enumerate(rule.on_failure) if job != NO_JOB]
