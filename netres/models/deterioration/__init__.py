"""Replacement of Markovian deteriorating systems (Ohashi, 1984), in ten variants."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from netres.models.deterioration.parameters import Parameters, Variant
from netres.models.size import ModelSize
from netres.models.structure import NetworkCosts

if TYPE_CHECKING:
    from netres.models.result import ModelResult

__all__ = ["Parameters", "check", "solve"]


def check(given: Variant, system: NetworkCosts | None) -> ModelSize:
    return _solver(given).check(given, system)


def solve(given: Variant, system: NetworkCosts | None, use_lp: bool) -> "ModelResult":
    return _solver(given).solve(given, system, use_lp)


def _solver(given: Variant) -> Any:
    return import_module(f"{__name__}.{given.solved_in}")
