"""States and rules as the user writes them, one symbol per component."""

import numpy as np

from netres.common.errors import Fault, InputError
from netres.mdp.semi_markov import Problem
from netres.models.coherent_repair.build import Space


def start_state(space: Space) -> int:
    """The state that `start` names. Hidden stages start new."""
    label = space.plant.parameters.start
    if label is None:
        return 0
    if label not in space.labels:
        raise InputError([_unknown(space, "start", label)])
    return int(np.argmax(space.labels == label))


def rule_policy(space: Space, problem: Problem, rule: dict[str, str]) -> np.ndarray:
    """The policy that a rule describes."""
    policy, faults = problem.first.copy(), []
    ends = np.append(problem.first[1:], len(problem.state))
    states: dict[str, list[int]] = {}
    for state, label in enumerate(space.labels):
        states.setdefault(label, []).append(state)
    for before, after in rule.items():
        if before not in states:
            faults.append(_unknown(space, "rule", before))
            continue
        alike = states[before]
        options = list(space.labels[problem.stay[problem.first[alike[0]] : ends[alike[0]]]])
        if after in options:
            policy[alike] += options.index(after)
        else:
            cause = f"parameters.rule takes {before!r} to {after!r}, which no decision can do"
            faults.append(Fault(cause, f"It can go to {', '.join(options[:12])}"))
    if faults:
        raise InputError(faults)
    return policy


def _unknown(space: Space, key: str, label: str) -> Fault:
    remedy = f"Write one symbol per component, from {space.labels[0]} to {space.labels[-1]}"
    if space.plant.lumped:
        remedy += ". Sort those of identical components (digits, F, letters), or set lump: false"
    return Fault(f"parameters.{key} names {label!r}, which is not a state", remedy)
