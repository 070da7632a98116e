"""A study's components, as its hazards need to know them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netres.hazard.draws import keys_of
from netres.study.assets import Parameters
from netres.study.infrastructure import Infrastructure
from netres.study.repairs import Repairs
from netres.study.schema import StudySettings
from netres.study.source import Source


class Cover(NamedTuple):
    """The components that a footprint cannot damage, by the reason."""

    no_curve: tuple[str, ...] = ()
    no_position: tuple[str, ...] = ()
    outside: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Exposed:
    """A study's components, as a hazard needs to know them, and what to tell the user."""

    source: Source
    settings: StudySettings
    infrastructure: Infrastructure
    parameters: Sequence[Parameters]
    repairs: Repairs
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def keys(self) -> np.ndarray:
        return keys_of(self.infrastructure.ids)

    def values(self, key: str, unset: float) -> np.ndarray:
        given = (each.value(key) for each in self.parameters)
        return np.array([unset if value is None else value for value in given], float)
