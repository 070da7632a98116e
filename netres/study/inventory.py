"""Every component's asset, with what was assumed on the way and what looks doubtful."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Any

from netres.common.component_settings import ComponentSettings
from netres.common.errors import InputError, suggest
from netres.common.words import listed, percent
from netres.models.repair_replace import Asset
from netres.network import Network
from netres.network.components import component_table
from netres.study.assets import TIMED_KEYS, ParameterError, Parameters
from netres.study.records import Records
from netres.study.schema import SUPPLY_PREFIX, Components, Layers, StudySettings
from netres.study.source import Source

COARSE_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class Inventory:
    assets: tuple[Asset, ...]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    parameters: tuple[Parameters, ...]


def _given(settings: ComponentSettings | None) -> dict[str, Any]:
    return {} if settings is None else {key: value for key, value in settings if value is not None}


def _table_rows(network: Network | None) -> dict[str, dict[str, Any]]:
    """The parameters, kinds and lengths in the network's own tables, by component id."""
    if network is None:
        return {}
    table = component_table(network).drop(columns=["from", "to", "name"])
    return {
        str(name): {str(key): x for key, x in row.items() if x == x and x not in ("", None)}
        for name, row in table.to_dict("index").items()
    }


def take_inventory(
    source: Source,
    settings: StudySettings,
    network: Network | None,
    ids: Sequence[str],
    known: Sequence[str],
    upgrades: Sequence[Layers],
    records: Records | None,
) -> Inventory:
    """Resolve the parameters of `ids`. `known` also has the ids that are not modelled."""
    components, rows = settings.components, _table_rows(network)
    recorded = records.layers(ids, known) if records else {}
    faults = [
        source.fault(
            ("components", key, name), f"{key} names the unknown id {name!r}", suggest(name, known)
        )
        for key, names in [
            ("overrides", {*components.overrides, *(x for u in upgrades for x in u.overrides)}),
            ("information", set(components.information)),
        ]
        for name in sorted(names - {*known, *(records.ids if records else ())})
    ]
    by_kind = {"link": components.kinds, "node": components.node_kinds}
    by_sort = {"supply": components.supply_defaults, "node": components.node_defaults}
    assets, every, hours = [], [], defaultdict(list)
    assumed, wrong = defaultdict(list), defaultdict(list)
    for name in ids:
        registered, fitted = recorded.get(name, ({}, {}))
        row = rows.get(name, {}) | registered
        length, kind = row.pop("length_km", 0.0), row.pop("kind", "")
        sort = row.pop("sort", "supply" if name.startswith(SUPPLY_PREFIX) else "link")
        if not settings.period and row.keys() & TIMED_KEYS:
            assumed[
                "The table's figures in hours or years are not used, as there is no period"
            ].append(name)
            row = {key: value for key, value in row.items() if key not in TIMED_KEYS}
        layers = [
            _given(x) for u in reversed(upgrades) for x in (u.overrides.get(name), u.defaults)
        ]
        layers += [_given(components.overrides.get(name)), row, fitted]
        layers += [_given(by_kind.get(sort, {}).get(kind))]
        layers += [_given(by_sort.get(sort))]
        parameters = Parameters(
            [*layers, _given(components.defaults)],
            length,
            settings.period_hours,
            keeps_means=settings.crew.response_hours is not None,
            may_not_wear=source.for_disasters or settings.is_about_disasters,
        )
        every.append(parameters)
        part = name.partition("/")[0] if settings.networks else ""
        try:
            assets.append(parameters.asset(list(settings.crew.resources), part))
        except ParameterError as error:
            wrong[error.args].append(name)
        for note in parameters.assumed:
            assumed[note].append(name)
        for job, length in parameters.job_hours.items():
            hours[job].append(length)

    def whom(names: list[str]) -> str:
        return "every component" if len(names) == len(ids) > 1 else listed(names)

    for (cause, remedy), names in wrong.items():
        own = names[0] in components.overrides and len(names) < len(ids)
        place = ("components", "overrides", names[0]) if own else ("components", "defaults")
        faults.append(source.fault(place, f"for {whom(names)}, {cause}", remedy))
    if faults:
        raise InputError(faults)
    assumptions = [f"{note}: {whom(names)}." for note, names in assumed.items()]
    warnings = list(_undoable_jobs(settings, ids, assets))
    if not (settings.hazards or any(each.wears for each in every)):
        warnings.append(
            "The study has no hazards and no failure rates, so nothing ever fails by itself. Only "
            "`restore` has any use for it."
        )
    if records:
        assumptions += records.notes(ids, known)
        warnings += records.warnings
    if idle := sorted(components.overrides.keys() - set(ids)):
        warnings.append(f"The overrides for {listed(idle)} have no effect: they are not modelled.")
    warnings += _unused_kinds(components, network, ids)
    if period := settings.period_hours:
        response = settings.crew.response_hours
        assumptions.append(_response_note(period, response, hours["repair"]))
        apart = " `restore` and `risk` do not round them." * settings.is_about_disasters
        warnings += [warning + apart for warning in _coarse_period(period, response, hours)]
    return Inventory(tuple(assets), tuple(assumptions), tuple(warnings), tuple(every))


def _unused_kinds(given: Components, network: Network | None, ids: Sequence[str]) -> Iterator[str]:
    if not (given.kinds or given.node_kinds):
        return
    kinds: dict[str, dict[str, list[str]]] = {"link": {}, "node": {}, "supply": {}}
    if network:
        for name, sort, kind in component_table(network)[["sort", "kind"]].dropna().itertuples():
            kinds[sort].setdefault(kind, []).append(name)
    keys = {"link": "kinds", "node": "node_kinds"}
    for sort, other in (("link", "node"), ("node", "link")):
        if unused := sorted(getattr(given, keys[sort]).keys() - kinds[sort].keys()):
            said = (
                f"No {sort} is of the kind {listed(unused)}, which components.{keys[sort]} names."
            )
            if kinds[other].keys() >= set(unused):
                yield f"{said} For {other}s, use components.{keys[other]}."
            else:
                yield f"{said} The {sort}s' kinds are: {listed(sorted(kinds[sort])) or 'none'}."
    modelled = set(ids)
    named = [kind for kind in given.node_kinds if kind in kinds["node"]]
    if idle := [kind for kind in named if modelled.isdisjoint(kinds["node"][kind])]:
        yield f"No node of the kind {listed(idle)} can fail. List them in components.nodes."


def _response_note(period: float, response: float | None, repair_hours: list[float]) -> str:
    if response is not None:
        when = f"{response:g} h after a failure" if response else "as soon as a component fails"
        return f"If a crew is free, work can start {when} (crew.response_hours)."
    text = f"A failed component is down for one period ({period:g} h) before work can start"
    if not repair_hours:
        return f"{text}."
    usual = median(repair_hours)
    more = percent((period + max(usual, period)) / usual - 1)
    return (
        f"{text}. If crews start at once, that overstates an outage of {usual:g} h by {more} "
        "(crew.response_hours)."
    )


def _coarse_period(
    period: float, response: float | None, hours: dict[str, list[float]]
) -> list[str]:
    short = sum(length < period for lengths in hours.values() for length in lengths)
    usual = median(hours["repair"] or [float("inf")])
    if not short and (response is not None or period <= COARSE_SHARE * usual):
        return []
    shortest = min(length for lengths in hours.values() for length in lengths)
    rounded = f" {short:,} job lengths were rounded up to one period." if short else ""
    return [
        f"The period of {period:g} h is too coarse for the repair times, so downtime is overstated."
        f"{rounded} Use {min(shortest, COARSE_SHARE * usual):g} hours or less."
    ]


def _undoable_jobs(
    settings: StudySettings, ids: Sequence[str], assets: list[Asset]
) -> Iterator[str]:
    limits = [settings.crew.workers, *settings.crew.resources.values()]
    for verb, jobs in [
        ("repair", [a.repair for a in assets]),
        ("replace", [a.replace for a in assets]),
    ]:
        names = [
            name
            for name, job in zip(ids, jobs, strict=True)
            if any(x is not None and need > x for need, x in zip(job.holds, limits, strict=True))
        ]
        if names:
            yield f"The crew is too small ever to {verb} {listed(names)}."
