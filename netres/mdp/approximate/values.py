"""All that a planned policy stores. The names of the fields are those in stored files."""

from dataclasses import dataclass, fields

import numpy as np

from netres.mdp.simulation.machines import OPTIONS, Fleet, Machine

MOST_CORE, CLASSES = 12, 4
"""The most components with fitted terms, and their `classes` of state. Both are in stored files."""


@dataclass(frozen=True, eq=False)
class Values:
    """All that a policy stores. States and rows are numbered as in `Packed`.

    Attributes
    ----------
    own
        Each state's value to its component alone.
    refund
        For each row, the price of next period's resources, which their limit takes the place of.
    outlook
        For each state and span of the future, the chance of being down, less the usual chance,
        times the root of the span's length.
    usual_options, usual_down
        Each state's option under its component's own rule, and the components mostly down.
    break_even
        The price of downtime at which each component is just worth keeping.
    prompt
        The components whose repair pair terms may hurry or demote, but never put off for good.
    ordinary
        Limits on the failed components that are usually mended, and on the others that are not
        failed. Past either, it is `in_disaster`.
    at_stake
        What the failures of one period would lose in each period that they had to wait for the
        crew; 0 if no worker is to be kept in reserve for them.
    core, fitted, triples
        The components that have fitted terms: for each pair by `classes` of state, and for each
        three, in any order, if all are down.
    """

    own: np.ndarray
    refund: np.ndarray
    outlook: np.ndarray
    pairs: np.ndarray
    extra: np.ndarray
    usual_options: np.ndarray
    usual_down: np.ndarray
    break_even: np.ndarray
    prompt: np.ndarray
    ordinary: np.ndarray
    at_stake: np.ndarray
    core: np.ndarray
    fitted: np.ndarray
    triples: np.ndarray

    def to_arrays(self) -> dict[str, np.ndarray]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def from_arrays(cls, fleet: Fleet, arrays: dict[str, np.ndarray]) -> "Values":
        """Raises ValueError if the arrays do not fit the fleet."""
        names = [field.name for field in fields(cls)]
        if missing := [name for name in names if name not in arrays]:
            raise ValueError(f"the policy lacks {', '.join(missing)}")
        given = {name: np.asarray(arrays[name]) for name in names}
        states, count = int(fleet.first[-1]), len(fleet.machines)
        pairs, core = given["extra"].size, given["core"].size
        spans = given["outlook"].size // states
        expected = {
            "own": ((states,), float, np.inf),
            "refund": ((states * OPTIONS,), float, np.inf),
            "outlook": ((states, spans), float, np.inf),
            "pairs": ((pairs, 2), np.int64, count),
            "extra": ((pairs,), float, np.inf),
            "usual_options": ((states,), np.int64, OPTIONS),
            "usual_down": ((count,), bool, 2),
            "break_even": ((count,), float, np.inf),
            "prompt": ((count,), bool, 2),
            "ordinary": ((2,), np.int64, np.inf),
            "at_stake": ((), float, np.inf),
            "core": ((min(core, MOST_CORE),), np.int64, count),
            "fitted": ((core, CLASSES, core, CLASSES), float, np.inf),
            "triples": ((core, core, core), float, np.inf),
        }
        for name, (shape, kind, limit) in expected.items():
            array = given[name]
            if array.shape != shape or array.dtype != kind or not np.isfinite(array).all():
                raise ValueError(f"the policy's {name} does not fit this system")
            if kind is not float and ((array < 0) | (array >= limit)).any():
                raise ValueError(f"the policy's {name} is out of range")
        rows = np.arange(states) * OPTIONS + given["usual_options"]
        repeated = len(set(given["core"].tolist())) < core or not np.diff(given["pairs"]).all()
        if repeated or not fleet.packed.allowed[rows].all():
            raise ValueError("the policy does not fit this system")
        return cls(**{name: np.array(array, order="C") for name, array in given.items()})


def classes(machine: Machine) -> np.ndarray:
    """For each state: how worn it is from 0 to 1, and whether failed, repairing or replacing."""
    c, hazard = machine.component, machine.hazard[:, 0]
    wear = np.abs(hazard - hazard[0]) * c.up
    return np.column_stack([wear / (wear.max() or 1.0), c.failed, c.job == 1, c.job == 2])
