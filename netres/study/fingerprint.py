"""A digest of everything that a study's answer depends on, and of nothing else.

Stored policies carry it, so what goes in, and how, is part of their format.
"""

import hashlib
import json
from dataclasses import astuple
from typing import Any

import numpy as np

from netres.flow.grid_inputs import further_inputs
from netres.flow.mapped import MappedPricer, parts_of
from netres.network import Network
from netres.study.study import RepairStudy, Study

_NODES = ["demand", "penalty"]
_LINKS = ["from", "to", "capacity", "cost", "directed", "min_flow", "in_service"]
_LINES = ["susceptance", "phase_shift"]
_SUPPLIES = ["id", "node", "capacity", "cost"]


def _steady(value: Any) -> Any:
    """Numbers to 10 figures, so that another platform's rounding gives the same digest."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_steady(item) for item in value]
    return f"{value + 0.0:.10g}" if isinstance(value, int | float) else value


def fingerprint(study: Study, reading: Network | None = None) -> str:
    """Moving files, comments, upgrades and solver settings do not change it, nor do coordinates,
    unless a hazard depends on them.

    Another `reading` of the study's network can take its place.
    """
    settings = study.settings
    parts: list[Any] = [settings.model, settings.parameters, study.component_ids]
    if (own := study.infrastructure) and (network := reading or own.network):
        links = network.links[_LINKS + (_LINES if network.flow == "dc" else [])]
        tables = (
            network.nodes[_NODES].reset_index(),
            links.reset_index(),
            network.supplies[_SUPPLIES],
        )
        parts += [table.to_numpy(object).tolist() for table in tables]
        scales = [part.scale for part in parts_of(own.pricer)] if own.pricer else []
        for part, scale in zip(network.parts.values() or [network], scales, strict=True):
            parts += [part.flow, part.fixed_cost, scale, *further_inputs(part)]
            if part.flow == "hydraulic" and part.hydraulics:
                parts.append(part.hydraulics.digest)
        if isinstance(own.pricer, MappedPricer) and own.pricer.needs.rows:
            parts.append(astuple(own.pricer.needs))
    elif own:
        parts.append(own.outages.table().cost.tolist())
    if isinstance(study, RepairStudy):
        parts += [[astuple(asset) for asset in study.inventory.assets], study.information]
    crew = settings.crew
    parts += [crew.workers, list(crew.resources.items()), crew.setup_cost, crew.batch_discount]
    # Keys that came after format version 1 count only where they are set.
    later = {"upkeep": settings.upkeep_periods, "response_hours": crew.response_hours}
    parts += [[key, value] for key, value in later.items() if value is not None]
    if isinstance(study, RepairStudy) and study.settings.hazards:
        parts += [[x.name, x.rate, x.damage.inputs()] for x in study.hazards.each]
        if crew.travel:
            parts += [crew.travel.km_per_hour, study.depot(), study.sites()]
    text = json.dumps(_steady([*parts, settings.discount]), sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()
