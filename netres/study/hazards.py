"""A study's hazards: each one's rate, and the law of the damage that it does to the components."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netres.common.errors import Fault, InputError, suggest
from netres.common.words import counted, listed
from netres.files.headers import misspelt
from netres.files.numerals import without_decimal_zero
from netres.files.spreadsheet import unguard
from netres.hazard.damage import Damage, DamageModel
from netres.hazard.footprints import Footprint
from netres.hazard.scenarios import Scenario, Scenarios, read_scenarios
from netres.hazard.settings import HazardSettings
from netres.mdp.system import Shock
from netres.study.exposed import Cover, Exposed
from netres.study.footprints import footprint_hazard, fragilities_of
from netres.study.infrastructure import Infrastructure
from netres.study.needs import network_named


class EventSize(NamedTuple):
    """The chance that an event takes any component down, and how many on average if it does."""

    chance: float
    jobs: float


@dataclass(frozen=True, eq=False)
class Hazard:
    """`rate` is in events per period."""

    name: str
    rate: float
    damage: DamageModel
    cover: Cover | None = None
    footprint: Footprint | None = None

    @cached_property
    def size(self) -> EventSize:
        chance = jobs = 0.0
        for share, chances in self.damage.mixture():
            chance += share * float(1 - np.prod(1 - chances))
            jobs += share * float(chances.sum())
        return EventSize(chance, jobs / chance if chance else 0.0)


@dataclass(frozen=True, eq=False)
class Hazards:
    each: tuple[Hazard, ...] = ()
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @cached_property
    def shocks(self) -> tuple[Shock, ...]:
        """The hazards as the exact model takes them. Events that do the same damage are one."""
        chances: dict[bytes, float] = defaultdict(float)
        for hazard in self.each:
            for share, damage in hazard.damage.mixture():
                if damage.any() and hazard.rate * share > 0:
                    chances[damage.tobytes()] += hazard.rate * share
        if (total := sum(chances.values())) > 1 + 1e-9:
            raise InputError(
                f"the hazards come {total:.3g} times in a period, and at most one event can",
                "Use a shorter period, or lower their rates",
            )
        return tuple(Shock(q / max(total, 1), np.frombuffer(x)) for x, q in chances.items())

    @cached_property
    def scenarios(self) -> dict[str, tuple[Hazard, Scenario | None]]:
        """By name: each table's scenarios, and each other hazard. A name that two tables share
        needs its hazard's in front, like `history/12`."""
        found: dict[str, list[tuple[Hazard, Scenario | None]]] = defaultdict(list)
        for hazard in self.each:
            listed = hazard.damage.by_name if isinstance(hazard.damage, Scenarios) else {}
            for name, scenario in listed.items():
                if name:
                    found[name].append((hazard, scenario))
                    found[f"{hazard.name}/{name}"].append((hazard, scenario))
        named = {name: own[0] for name, own in found.items() if len(own) == 1}
        return named | {x.name: (x, None) for x in self.each if x.name not in named}

    def scenario(self, name: str, seed: int) -> Damage:
        """The damage of a table's scenario, or of one event of the hazard with this name."""
        if name not in self.scenarios:
            remedy = suggest(name, self.scenarios) if self.each else "Add a table under hazards"
            if full := [x for x in self.scenarios if x.endswith(f"/{name}")]:
                remedy = f"Several hazards have it, so write {' or '.join(full)}"
            raise InputError(f"there is no one scenario {name!r}", remedy)
        hazard, scenario = self.scenarios[name]
        if scenario and isinstance(hazard.damage, Scenarios):
            damage = hazard.damage.draw_from(scenario, seed, hazard.name, 0)
            drawn = bool(((scenario.chances > 0) & (scenario.chances < 1)).any())
        else:
            damage, drawn = hazard.damage.draw(seed, hazard.name, 0), True
        note = f"The damage is one random draw of {name}; another solver.seed gives another."
        notes = (*[note] * drawn, *self.assumptions, *self.warnings)
        return Damage(damage.components, damage.periods, damage.costs, damage.leak_cost, notes)


def load_hazards(exposed: Exposed) -> Hazards:
    settings, found = exposed.settings, []
    fragilities = fragilities_of(exposed)
    for own in settings.hazards:
        rate = own.event_chance
        if rate is None:
            rate = (own.events_per_year or 0.0) / (settings.periods_per_year or 1.0)
        if own.footprint:
            found.append(Hazard(own.name, rate, *footprint_hazard(exposed, own, fragilities)))
        else:
            found.append(
                Hazard(own.name, rate, (_listed if own.scenarios else _plain)(exposed, own))
            )
    unheeded = {
        "fragility": not any(own.footprint for own in settings.hazards),
        "damage_chance": all(own.footprint for own in settings.hazards),
    }
    for key in (key for key, idle in unheeded.items() if idle):
        if any(each.value(key) is not None for each in exposed.parameters):
            exposed.warnings.append(f"{key} has no effect on these hazards.")
    said = (tuple(dict.fromkeys(each)) for each in (exposed.assumptions, exposed.warnings))
    return Hazards(tuple(found), *said)


def _plain(exposed: Exposed, own: HazardSettings) -> Scenarios:
    chances = exposed.values(
        "damage_chance", np.nan if own.damage_chance is None else own.damage_chance
    )
    if np.isnan(chances).all():
        cause = f"the hazard {own.name!r} has no way to do damage"
        remedy = "Give it a footprint, scenarios or a damage_chance"
        raise InputError([exposed.source.fault(("hazards",), cause, remedy)])
    if spared := int(np.isnan(chances).sum()):
        exposed.assumptions.append(
            f"{own.name} spares the {counted(spared, 'component')} with no damage_chance."
        )
    hit = np.flatnonzero(chances > 0)
    only = Scenario(1.0, hit, chances[hit], exposed.repairs.periods[hit])
    return Scenarios({"": only}, exposed.keys, exposed.repairs.costs)


def _listed(exposed: Exposed, own: HazardSettings) -> Scenarios:
    path, settings = exposed.source.folder / str(own.scenarios), exposed.settings
    number = {name: at for at, name in enumerate(exposed.infrastructure.ids)}
    identify = _Identifier(exposed.infrastructure)
    table = read_scenarios(path, identify, exposed.assumptions)
    named = dict.fromkeys(name for rows in table.values() for name in rows.damage)
    if number.keys().isdisjoint(named):
        cause = f"no scenario damages a component that can fail; it has {listed(list(named), 3)}"
        raise InputError(cause, "Check the ids, and components.links and components.nodes", path)
    if idle := [name for name in named if name not in number]:
        exposed.warnings.append(
            f"{path.name} damages {listed(idle, 4)}, which cannot fail in this study, so that "
            "damage is left out (networks, components.nodes, components.supplies)."
        )
    ceiling = np.ones(len(number))
    if not any(x.footprint is None and x.scenarios is None for x in settings.hazards):
        ceiling = exposed.values("damage_chance", 1.0)
    if (ceiling < 1).any():
        exposed.assumptions.append("A component's damage_chance caps its chance in any scenario.")
    scenarios, timed = {}, False
    for name, rows in table.items():
        kept = sorted((number[x], *rest) for x, rest in rows.damage.items() if x in number)
        places, chances, hours = np.reshape(kept, (-1, 3)).T
        components, usual = places.astype(int), np.isnan(hours)
        if (timed := timed or not usual.all()) and not settings.period:
            cause = "it gives repair_hours, and the study has no period"
            raise InputError(cause, "Add one, like period: 1 day", path)
        periods = hours / (settings.period_hours or 1.0)
        periods[usual] = exposed.repairs.periods[components[usual]]
        chances = np.minimum(chances, ceiling[components])
        scenarios[name] = Scenario(rows.weight, components, chances, periods)
    return Scenarios(scenarios, exposed.keys, exposed.repairs.costs, timed)


class _Identifier:
    """The study's id for one in a file. That of a network which the study lacks stays as it is."""

    MOST_SUGGESTED = 5
    """Looking for a near spelling is slow in a large network."""

    def __init__(self, infrastructure: Infrastructure) -> None:
        self._known, self._network = dict.fromkeys(infrastructure.known), infrastructure.network
        self._unknown = 0

    def __call__(self, given: str) -> str | Fault:
        names = [given, unguard(given), without_decimal_zero(given)]
        part, slash, rest = given.partition("/")
        if slash and self._network and self._network.parts:
            ours = network_named(part, self._network)
            if ours is None and not misspelt(part, self._network.parts):
                return given
            names.append(f"{ours}/{rest}")
        if found := next((name for name in names if name in self._known), None):
            return found
        self._unknown += 1
        remedy = suggest(given, self._known) if self._unknown <= self.MOST_SUGGESTED else ""
        return Fault(f"there is no component {given!r}", remedy)
