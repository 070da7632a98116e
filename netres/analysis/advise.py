"""What to do now, and what the runner-up would cost."""

import os
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from netres.analysis.switching import opening_sentence, savings
from netres.common.results import Result
from netres.common.words import listed
from netres.mdp.system import ACTION_NAMES, NO_JOB
from netres.solving.best import policy_for
from netres.solving.policy import Policy
from netres.solving.states import Names, names_in, state_of
from netres.solving.upkeep import giving_up_warning
from netres.solving.waiting import reasons_for_waiting
from netres.solving.wording import Wording
from netres.study.ages import states_from_ages
from netres.study.study import StudyLike, main_model


@dataclass(frozen=True, kw_only=True, eq=False)
class Advice(Result):
    """The jobs to order now, by component id, and the next best choice if there is one."""

    actions: dict[str, str]
    waiting: dict[str, str]
    """What each failed component that gets no job now is waiting for."""
    runner_up: dict[str, str] | None
    runner_up_extra_cost: float | None
    """What taking the runner-up this once would add, in all. An estimate, if approximate."""
    method: str
    converged: bool


def advise(
    study: StudyLike,
    *,
    failed: Names = (),
    old: Names = (),
    repairing: Names = (),
    replacing: Names = (),
    states: Mapping[str, str | float] | None = None,
    policy: Policy | str | os.PathLike[str] | None = None,
    method: str | None = None,
) -> Advice:
    """The best action in one state. Components that are not named are new.

    Parameters
    ----------
    study
        A study: its YAML file, a mapping with the same keys, or what `load_study` returns.
    failed
        The ids of components that have failed and have no job yet.
    old
        The ids of components that are up, but old.
    repairing
        The ids of components that are being repaired.
    replacing
        The ids of components that are being replaced.
    states
        Other states by id: a name such as `level 2`, or under hidden information the number of
        periods since replacement.
    policy
        A solved or stored policy, which saves solving again.
    method
        `auto`, `exact`, `lp` or `approximate`. Unset: the study's `solver.method`.

    Returns
    -------
    Advice
        The jobs to order in `actions`, why any failed component is `waiting`, and the `runner_up`
        with its extra cost.

    Examples
    --------
    >>> import netres
    >>> netres.advise("configs/fuel.yaml", failed=["2"]).summary[0]
    'Now: replace 2.'
    """
    study = main_model(study, "advise")
    lists = {"failed": failed, "old": old, "repairing": repairing, "replacing": replacing}
    named_ids = {x for own in (*lists.values(), states or ()) for x in names_in(own)}
    aged = states_from_ages(study, named_ids)
    states, unless = {**aged, **(states or {})}, ", unless the register gives an age" * bool(aged)
    stored = policy is not None  # The network's own warnings came with the solve, and take time.
    if not stored:  # Refuse a mistyped id before the solve, not after.
        state_of(study, study.system(credited=False), None, lists, states)
    policy = policy_for(study, policy, method)
    state = state_of(study, policy.system, policy.age_cap, lists, states)
    parts = list(zip(study.component_ids, policy.system.components, state, strict=True))

    def named(options: np.ndarray) -> dict[str, str]:
        jobs = [(name, c.actions[s, k]) for (name, c, s), k in zip(parts, options, strict=True)]
        return {name: ACTION_NAMES[job] for name, job in jobs if job != NO_JOB}

    scheduled = _after_disaster(policy, state)
    (best, _), *others = scheduled or policy.decider.alternatives(state)
    actions, summary = named(best), []
    summary.append(f"Now: {_orders(actions)}.")
    waiting = reasons_for_waiting(policy, state, best)
    for reason in dict.fromkeys(waiting.values()):
        names = [name for name in waiting if waiting[name] == reason]
        summary.append(
            f"Leave {listed(names, 20)} failed for now. "
            f"{'It waits' if len(names) == 1 else 'They wait'} for {reason}."
        )
    if down := [name for name, c, s in parts if c.failed[s]]:
        summary += [
            f"{opening_sentence(study, name, saving)}. That is a choice of switching, and no "
            "reason to leave it unrepaired."
            for name, saving in zip(study.component_ids, savings(study), strict=False)
            if name in down and saving > 0
        ]
    runner_up, extra = (named(others[0][0]), float(others[0][1])) if others else (None, None)
    if runner_up is not None and extra is not None:
        about = "an estimated " if policy.estimates else ""
        more = Wording.of(study).money(extra)
        # Under upkeep the policy's values put a price on waiting, which is not money.
        charged = "" if study.settings.upkeep is None else ", counting any charge for waiting"
        summary.append(
            f"The runner-up, to {_orders(runner_up)}, would cost {about}{more} more{charged}."
        )
    summary.append(
        "With several links down, the repairs are in the order that `restore` gives. The jobs are "
        f"those of the {policy.method} method's policy."
        if scheduled
        else f"This follows the policy of the {policy.method} method."
    )
    early = () if policy.converged else ("The policy's solve stopped short of its tolerance.",)
    known = study.inventory.warnings if stored else study.warnings
    return Advice(
        actions=actions,
        waiting=waiting,
        runner_up=runner_up,
        runner_up_extra_cost=extra,
        method=policy.method,
        converged=policy.converged,
        summary=tuple(summary),
        assumptions=(f"Components that were not named are new{unless}.", *study.assumptions),
        warnings=(*giving_up_warning(study, policy.given_up), *known, *early),
    )


def _after_disaster(policy: Policy, state: np.ndarray) -> list[tuple[np.ndarray, float]] | None:
    """The choice and its runner-up, if the policy's own estimates do not reach this far."""
    if not getattr(policy.decider, "in_disaster", lambda _: False)(state):
        return None
    from netres.solving.disaster import alternatives

    return alternatives(policy, state)


def _orders(actions: dict[str, str]) -> str:
    groups = {job: [name for name in actions if actions[name] == job] for job in ACTION_NAMES}
    orders = [f"{job} {listed(names, 20)}" for job, names in groups.items() if names]
    return "; ".join(orders) or "order no work"
