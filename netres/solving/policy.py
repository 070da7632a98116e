"""A policy together with the study that it is for."""

import json
import logging
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netres.common.errors import InputError
from netres.files.archive import read_archive, write_archive
from netres.mdp.exact import TablePolicy
from netres.mdp.rules import Rule
from netres.mdp.system import ACTION_NAMES, System
from netres.solving.method import free_memory
from netres.study.earlier_readings import earlier_readings
from netres.study.fingerprint import fingerprint
from netres.study.study import RepairStudy, StudyLike, main_model

FORMAT, VERSION = "netres policy", 1
MOST_FOR_TABLE = 12
MOST_TABLE_ROWS = 2_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Policy:
    """What to do in every state. Get one from `solve(...).policy` or `load_policy`.

    Its public parts are `method`, `save` and `to_frame`. Pass it to `advise` to ask it.

    Examples
    --------
    >>> import netres
    >>> policy = netres.solve("configs/fuel.yaml").policy
    >>> policy.method, len(policy.to_frame())
    ('exact', 15625)
    """

    study: RepairStudy
    system: System
    decider: Any
    method: str
    age_cap: int | None = None
    converged: bool = True
    given_up: tuple[int, ...] = ()
    """The components that it leaves failed for good."""

    def __repr__(self) -> str:
        return f"<Policy for {len(self.system.components)} components, {self.method}>"

    @property
    def estimates(self) -> bool:
        """Whether the costs that it puts on its choices are estimates."""
        return not isinstance(self.decider, TablePolicy)

    @property
    def prices(self) -> dict[str, Any]:
        """Where a simulation of this policy gets its outage costs, as keyword arguments."""
        if len(self.system.components) <= MOST_FOR_TABLE and self.method != "approximate":
            return {"outages": self.study.outages.table()}
        return {"outages": self.study.outages, "structure": self.study.infrastructure.structure}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Store the policy with a fingerprint of its study.

        Parameters
        ----------
        path
            The file to write, which `load_policy` reads.

        Examples
        --------
        >>> import netres
        >>> netres.solve("configs/fuel.yaml").policy.save("fuel.policy")
        """
        header = {
            "format": FORMAT,
            "version": VERSION,
            "fingerprint": fingerprint(self.study),
            "method": self.method,
            "age_cap": self.age_cap,
            "converged": self.converged,
            "given_up": list(self.given_up),
        }
        write_archive(Path(path), header, self.decider.to_arrays())

    def to_frame(self) -> pd.DataFrame:
        """One row per state: each component's `state ID`, then each one's `action ID`."""
        if not isinstance(self.decider, TablePolicy) or len(self.decider.keys) > MOST_TABLE_ROWS:
            cause = f"only an exact policy of up to {MOST_TABLE_ROWS:,} states can be listed"
            raise InputError(cause, "Ask for single states with advise")
        states = self.decider.space.states(np.arange(len(self.decider.keys)))
        options = self.decider.choose(states)
        seen, done = {}, {}
        for k, (name, part) in enumerate(
            zip(self.study.component_ids, self.system.components, strict=True)
        ):
            actions = part.actions[states[:, k], options[:, k]]
            seen[f"state {name}"] = pd.Categorical.from_codes(states[:, k], part.states)
            done[f"action {name}"] = pd.Categorical.from_codes(actions, ACTION_NAMES)
        return pd.DataFrame(seen | done)


def is_policy_file(path: Path) -> bool:
    with path.open("rb") as file:
        return json.dumps({"format": FORMAT})[:-1].encode() in file.read(200)


def is_finished_policy(path: Path) -> bool:
    """Whether a policy file is from a solve that reached its tolerance."""
    try:
        return bool(read_archive(path, FORMAT, free_memory() // 3)[0].get("converged"))
    except InputError:
        return False


def load_policy(path: str | os.PathLike[str], study: StudyLike) -> Policy:
    """Read a stored policy. It is refused if the study has changed in any way that matters.

    Parameters
    ----------
    path
        The file that `Policy.save` or `netres solve --save-policy` wrote.
    study
        A study: its YAML file, a mapping with the same keys, or what `load_study` returns.

    Returns
    -------
    Policy
        The policy, to pass to `advise`, `recovery` or `reliability`.

    Examples
    --------
    >>> import netres
    >>> netres.solve("configs/fuel.yaml").policy.save("fuel.policy")
    >>> netres.load_policy("fuel.policy", "configs/fuel.yaml")
    <Policy for 6 components, exact>
    """
    study, path = main_model(study, "A stored policy"), Path(path)
    again = "Solve again with --save-policy"
    header, arrays = read_archive(path, FORMAT, free_memory() // 3)
    if header.get("version") != VERSION:
        cause = f"this policy has format version {header.get('version')!r}, not {VERSION}"
        raise InputError(cause, "Upgrade netres", path)
    stored = header.get("fingerprint")
    outdated = stored != fingerprint(study)
    if outdated and all(stored != fingerprint(study, x) for x in earlier_readings(study)):
        raise InputError("this policy is stale: it was solved for a different study", again, path)
    if outdated:
        logging.getLogger("netres").warning(
            "%s was solved when pump and pipe capacities were read less well. %s.", path, again
        )
    try:
        cap, method = header["age_cap"], header["method"]
        if cap not in (None, *range(1, 201)):
            raise ValueError(f"the age cap is {cap!r}")
        study = study.with_hazards_apart() if method == "approximate" else study
        system = study.system(cap)
        decider = _decider(study, system, arrays)
        left = header["given_up"] if "given_up" in header else usually_given_up(system, decider)
        if not set(left) <= set(range(len(system.components))):
            raise ValueError("it names a component that is not there")
        converged, left = bool(header["converged"]), tuple(map(int, left))
        return Policy(study, system, decider, str(method), cap, converged, left)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"this policy file is damaged ({error})", again, path) from None


def _decider(study: RepairStudy, system: System, arrays: dict[str, np.ndarray]) -> Any:
    """The approximate method may have settled on a table or a plain rule."""
    if "options" in arrays:
        return TablePolicy.from_arrays(system, arrays)
    if "rule" in arrays:
        return Rule.from_arrays(system, arrays)
    from netres.mdp.approximate import ApproximatePolicy

    return ApproximatePolicy.from_arrays(
        system, study.outages, arrays, study.infrastructure.structure
    )


def usually_given_up(system: System, decider: Any) -> tuple[int, ...]:
    """The components that a policy gives up, where its shares of time are not at hand."""
    from netres.mdp.simulation.long_run import usual_rules
    from netres.mdp.simulation.machines import fleet_of

    rules = zip(system.components, usual_rules(fleet_of(system), decider), strict=True)
    left = [k for k, (c, rule) in enumerate(rules) if c.hazard.any() and not rule[c.failed].all()]
    return tuple(left) if system.upkeep is None else ()
