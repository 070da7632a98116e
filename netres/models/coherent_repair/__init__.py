"""Repair of a coherent system in continuous time (Fleming, 1980)."""

from netres.models.coherent_repair.answer import check, solve
from netres.models.coherent_repair.parameters import CoherentParameters as Parameters

__all__ = ["Parameters", "check", "solve"]
