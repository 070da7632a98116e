"""A fleet of degradable units that share one depot (Gaver and Jacobs, 1998)."""

from netres.models.fleet.answer import check, solve
from netres.models.fleet.parameters import FleetParameters as Parameters

__all__ = ["Parameters", "check", "solve"]
