"""One repairer, and repairs in stages that are kept when a job is left (Katehakis and Johri)."""

from netres.models.staged_repair.answer import check, solve
from netres.models.staged_repair.parameters import StagedParameters as Parameters

__all__ = ["Parameters", "check", "solve"]
