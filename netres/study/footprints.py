"""Laying a study's components over a footprint, with a word on each that it cannot damage."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from netres.common.errors import InputError, suggest
from netres.common.words import counted, listed, some
from netres.hazard.curve_table import read_curves
from netres.hazard.curves import BUILT_IN, Curve, PipeCurve, StateCurve, suits
from netres.hazard.exposure import Exposure, Fragility
from netres.hazard.footprints import Footprint, read_footprint
from netres.hazard.pieces import Pieces, cut_into_pieces
from netres.hazard.settings import FootprintSettings, HazardSettings
from netres.network import Network
from netres.network.components import component_table
from netres.study.assets import Parameters
from netres.study.exposed import Cover, Exposed

FOOTPRINTS_KEPT = 4


def fragilities_of(exposed: Exposed) -> list[Fragility]:
    """Each component's curves, whichever measures they take."""
    source, curves = exposed.source, dict(BUILT_IN)
    if exposed.settings.fragilities:
        curves |= read_curves(source.folder / exposed.settings.fragilities, exposed.assumptions)
    found, wrong, inherited = [], defaultdict(list), []
    network, unsuited = exposed.infrastructure.network, set()
    sectors = {name: _sector(part) for name, part in network.parts.items()} if network else {}
    for name, own in zip(exposed.infrastructure.ids, exposed.parameters, strict=True):
        try:
            fragility = _fragility(own, curves)
        except ValueError as error:
            wrong[error.args].append(name)
            continue
        if sectors and own.is_default("fragility"):
            part = name.partition("/")[0]
            kept = tuple(x for x in fragility.curves if suits(x, sectors[part]))
            unsuited |= {(part, x.name) for x in fragility.curves if x not in kept}
            fragility = fragility._replace(curves=kept)
        found.append(fragility)
        if fragility.factor != 1 and own.rank("fragility_factor") > own.rank("fragility"):
            inherited += [name] * any(isinstance(x, StateCurve) for x in fragility.curves)
    if wrong:
        raise InputError(
            source.fault(("components",), f"for {listed(names)}, {cause}", remedy)
            for (cause, remedy), names in wrong.items()
        )
    exposed.assumptions.extend(
        f"The default curve {curve} is not used in {part}, as it is not for a {sectors[part]} "
        "network. To use it there, give it in kinds, node_kinds or overrides."
        for part, curve in sorted(unsuited)
    )
    if inherited:
        exposed.warnings.append(
            f"A fragility_factor from a more general layer also divides the medians of "
            f"{listed(inherited, 3)}. If it is meant for pipes, give these a factor of 1."
        )
    return found


def _sector(network: Network) -> str:
    is_grid = network.flow == "dc" or re.fullmatch("[kMG]W", network.unit)
    return "power" if network.sector == "other" and is_grid else network.sector


def _fragility(own: Parameters, curves: Mapping[str, Curve]) -> Fragility:
    given = own.value("fragility") or ()
    text = given if isinstance(given, str) else ";".join(given)
    names = [name for word in re.split("[,;+]", text) if (name := word.strip())]
    chosen = []
    for name in (name for name in names if name.lower() != "none"):
        if (curve := curves.get(name) or curves.get(name.lower())) is None:
            raise ValueError(f"there is no fragility curve {name!r}", suggest(name, curves))
        chosen.append(curve)
    measures = [measure for curve in chosen for measure in curve.measures]
    if twice := [measure for measure in measures if measures.count(measure) > 1]:
        raise ValueError(f"two fragility curves take {twice[0]}", "Keep one for each measure")
    factor, state = own.value("fragility_factor"), own.value("down_from") or "moderate"
    return Fragility(
        tuple(chosen), 1.0 if factor is None else factor, state.lower(), own.value("span_metres")
    )


@lru_cache(FOOTPRINTS_KEPT)
def _read(settings: str, folder: Path, wanted: frozenset[str], stamps: object) -> Footprint:
    """The cases of an analysis share a footprint, for as long as its files keep their `stamps`."""
    return read_footprint(FootprintSettings.model_validate_json(settings), folder, wanted)


def _stamps(settings: FootprintSettings, folder: Path) -> object:
    path = folder / settings.file
    try:
        near = [*path.parent.glob("*.[xX][mM][lL]"), path, folder / (settings.uncertainty or "")]
        near += [x for x in path.parent.iterdir() if x.stem == path.stem]
        return tuple((x, x.stat().st_mtime_ns, x.stat().st_size) for x in near if x.is_file())
    except (OSError, ValueError):
        return object()  # The reader says what is wrong.


def footprint_hazard(
    exposed: Exposed, own: HazardSettings, fragilities: Sequence[Fragility]
) -> tuple[Exposure, Cover, Footprint]:
    network, ids, given = exposed.infrastructure.network, exposed.infrastructure.ids, own.footprint
    assert network and given
    wanted = frozenset(x for each in fragilities for curve in each.curves for x in curve.measures)
    folder = exposed.source.folder
    footprint = _read(given.model_dump_json(), folder, wanted, _stamps(given, folder))
    links = len(exposed.infrastructure.pricer.links) if exposed.infrastructure.pricer else 0
    is_pipe = _could_be_pipes(network, ids)
    driven = [
        each._replace(
            curves=tuple(
                curve
                for curve in each.curves
                if set(curve.measures) & set(footprint.layers)
                and (is_pipe[at] or isinstance(curve, StateCurve))
            )
        )
        for at, each in enumerate(fragilities)
    ]
    if not any(each.curves for each in driven):
        measures = " or ".join(x for x in footprint.layers if " " not in x)
        fitting = [x.name for x in BUILT_IN.values() if set(x.measures) & set(footprint.layers)]
        cause = f"no component has a fragility curve for {measures}, which {own.name} gives"
        remedy = f"Set fragility to a curve such as {some(fitting, 3)}. Nodes need components.nodes"
        raise InputError([exposed.source.fault(("hazards",), cause, remedy)])
    along = np.array([_is_pipe(each) or bool(each.curves and each.span_metres) for each in driven])
    pieces = cut_into_pieces(network, ids, along, footprint)
    unmeasured = np.flatnonzero((along & np.isnan(pieces.length_km))[:links])
    if lost := [ids[k] for k in np.intersect1d(unmeasured, pieces.owner).tolist()]:
        cause = f"the damage to {listed(lost)} depends on a length that is not known"
        remedy = "Give length_km, or the coordinate system in network.crs"
        raise InputError([exposed.source.fault(("hazards",), cause, remedy)])
    day = exposed.settings.period_hours and 24 / exposed.settings.period_hours
    repairs = exposed.repairs
    exposure = Exposure(
        replace(pieces, length_km=np.nan_to_num(pieces.length_km)),
        driven,
        exposed.keys,
        repairs.periods,
        repairs.costs,
        day,
        given.correlation_km,
    )
    exposed.assumptions.extend([*footprint.assumptions, *pieces.assumptions])
    exposed.warnings.extend(footprint.warnings)
    _describe(exposed, own.name, exposure)
    return exposure, _cover(exposed, own.name, footprint, driven, pieces), footprint


def _could_be_pipes(network: Network, ids: Sequence[str]) -> list[bool]:
    """A pipe curve among the defaults is not meant for nodes, nor for pumps and valves."""
    rows = component_table(network).loc[list(ids)]
    devices = rows["kind"].astype(str).str.contains("(?i)pump|valve|compressor|regulator")
    return ((rows["sort"] == "link") & ~(devices & rows["length_km"].isna())).tolist()


def _is_pipe(fragility: Fragility) -> bool:
    return any(isinstance(curve, PipeCurve) for curve in fragility.curves)


def _describe(exposed: Exposed, hazard: str, exposure: Exposure) -> None:
    """Name each curve with its source, and say what the curves and the correlation assume."""
    used, notes = [x for each in exposure.fragilities for x in each.curves], exposed.assumptions
    users, curves = Counter(curve.name for curve in used), {curve.name: curve for curve in used}
    for name, curve in curves.items():
        said = f"{hazard} damages {counted(users[name], 'component')} by the curve {name}"
        if curve.guess:
            exposed.warnings.append(f"{said}, which is a guess: {curve.source}.")
        else:
            notes.append(f"{said} ({curve.source}).")
    if any(map(_is_pipe, exposure.fragilities)):
        notes.append(
            "A pipe is down if it has a break, and its job takes its repair time for each break. "
            "Leaks only cost their repair, which flatters service."
        )
    if stations := [x for x in curves.values() if isinstance(x, StateCurve)]:
        states = {x.down_from for x in exposure.fragilities if x.curves and not _is_pipe(x)}
        notes.append(
            f"A station is down from {' or '.join(sorted(states)) or 'moderate'} damage on "
            "(down_from). Lesser damage is not counted."
        )
        if any(np.isfinite(x.repair_days).any() for x in stations):
            notes.append(
                "Where a curve gives a repair time for a state, that comes ahead of repair_hours."
                if exposed.settings.period
                else "The curves' repair times in days are not used, as there is no period."
            )
    if ranges := [f"{km:g} km for {x}" for x, km in exposure.ranges_km.items()]:
        notes.append(
            f"In {hazard}, the errors of nearby places are correlated, over {listed(ranges)} "
            f"(correlation_km).{' The measures err together.' * (len(ranges) > 1)}"
        )


def _cover(
    exposed: Exposed,
    hazard: str,
    footprint: Footprint,
    fragilities: Sequence[Fragility],
    pieces: Pieces,
) -> Cover:
    ids = np.array(exposed.infrastructure.ids, object)
    curved = np.array([bool(each.curves) for each in fragilities])
    inside = ~np.isnan([pieces.layers[x] for x in footprint.layers if " " not in x]).all(axis=0)
    placed, within = (np.bincount(pieces.owner, x, len(ids)) for x in (None, inside))
    cover = Cover(
        tuple(ids[~curved]),
        tuple(ids[curved & (placed == 0)]),
        tuple(ids[curved & (placed > 0) & (within == 0)]),
    )
    if not within[curved].any():
        cause = "every component that has a curve for it lies outside the footprint"
        raise InputError(cause, "Check its area, and which components have curves", footprint.path)
    for names, said, where in (
        (cover.no_curve, "with no fragility curve for it", exposed.assumptions),
        (cover.no_position, "with no position", exposed.warnings),
        (cover.outside, f"outside {footprint.path.name}", exposed.warnings),
        (
            tuple(ids[curved & (within > 0) & (within < placed)]),
            f"where they run outside {footprint.path.name}",
            exposed.warnings,
        ),
    ):
        if names:
            where.append(
                f"{hazard} spares {counted(len(names), 'component')} {said}: {listed(names, 4)}."
            )
    return cover
