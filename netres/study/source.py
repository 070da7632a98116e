"""A study's settings as the user wrote them, and where each key stands."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from netres.common.errors import Fault, InputError
from netres.common.validation import located_faults
from netres.files.text import read_text
from netres.study.overrides import key_path, overridden
from netres.study.schema import MAIN_MODEL, StudySettings
from netres.study.yaml_file import MOST_BYTES, KeyPath, parse_yaml

_MAIN_MODEL_ONLY = (
    "crew",
    "upkeep",
    "information",
    "criterion",
    "discount_factor",
    "discount_rate",
    "upgrades",
    "budget",
    "period",
    "records",
    "plan",
    "hazards",
    "fragilities",
)


@dataclass(frozen=True, eq=False)
class Source:
    content: dict[str, Any]
    folder: Path
    file: str | None = None
    rows: dict[KeyPath, int] = field(default_factory=dict)
    changed: tuple[KeyPath, ...] = ()
    for_disasters: bool = False
    """Whether it is read for a command that needs no wear parameters."""

    @classmethod
    def from_file(cls, path: Path) -> "Source":
        if path.suffix.lower() not in ("", ".yaml", ".yml", ".json", ".txt"):
            remedy = f"For a network file, write a study first: netres init {path} -o study.yaml"
            raise InputError("a study is a .yaml file", remedy, path)
        document = parse_yaml(read_text(path, limit=MOST_BYTES), str(path))
        if not isinstance(document.content, dict):
            raise InputError("this is not a study", "See one with: netres example fuel DIR", path)
        return cls(document.content, path.parent, str(path), document.rows)

    def with_overrides(self, overrides: Mapping[str, Any]) -> "Source":
        changed = (*self.changed, *map(key_path, overrides))
        return replace(self, content=overridden(self.content, overrides), changed=changed)

    def fault(self, path: KeyPath, cause: str, remedy: str = "") -> Fault:
        """A fault, placed at the row of the key, or of the nearest section around it."""
        if any(
            path[: len(key)] == key
            or (path[1:] and key[: len(path)] == path and path not in self.rows)
            for key in self.changed
        ):
            return Fault(cause, remedy, "--set")
        around = (self.rows.get(path[:length]) for length in range(len(path), 0, -1))
        return Fault(cause, remedy, self.file, next(filter(None, around), None))

    def located(self, error: ValidationError, schema: Any, prefix: KeyPath = ()) -> list[Fault]:
        found = located_faults(error, schema, prefix)
        return [self.fault(path, fault.cause, fault.remedy) for path, fault in found]

    def settings(self) -> StudySettings:
        try:
            settings = StudySettings.model_validate(self.content)
        except ValidationError as error:
            raise InputError(self.located(error, StudySettings)) from None
        if faults := [self.fault((key,), *words) for key, *words in _conflicts(settings)]:
            raise InputError(faults)
        return settings


def _conflicts(settings: StudySettings) -> Iterator[tuple[str, str, str]]:
    """Keys that do not go together: the key at fault, the cause and the remedy."""
    if settings.network and settings.cost_table:
        yield "cost_table", "both network and cost_table are given", "Keep one"
    if settings.networks and (settings.network or settings.cost_table):
        other = "network" if settings.network else "cost_table"
        yield "networks", f"both networks and {other} are given", "Keep one"
    for name in settings.networks:
        if not re.fullmatch(r"[^/,\s]+( [^/,\s]+)*", name):
            yield "networks", f"{name!r} cannot name a network", "Use a word with no slash or comma"
    if settings.needs and settings.cost_table:
        yield "needs", "a cost table has no nodes to need", "Remove needs, or give a network"
    if settings.model != MAIN_MODEL:
        unused = [key for key in _MAIN_MODEL_ONLY if key in settings.model_fields_set]
        unused += [
            f"components.{key}"
            for key in sorted(settings.components.model_fields_set - {"links", "supplies", "nodes"})
        ]
        for key in unused:
            cause = f"the {settings.model} model does not use {key}"
            yield key.partition(".")[0], cause, "Remove it; this model's keys go under parameters"
        return
    if settings.parameters is not None:
        yield "parameters", "the repair_replace model has no parameters", "Set model, or remove it"
    if settings.plan and not settings.records:
        yield "plan", "a plan needs the assets' ages", "Add records: {assets: FILE}"
    if settings.discount_factor and settings.discount_rate:
        yield "discount_rate", "both discount_factor and discount_rate are given", "Keep one"
    if settings.discount_rate and not settings.period:
        yield "discount_rate", "discount_rate is yearly, and there is no period", "Add period"
    elif settings.criterion == "discounted" and not settings.discount:
        yield (
            "criterion",
            "the discounted criterion has no rate",
            "Add discount_factor or discount_rate",
        )
    elif settings.criterion == "average" and settings.discount:
        yield (
            "criterion",
            "a discount is given, but the criterion is average",
            "Add criterion: discounted",
        )
    if isinstance(settings.upkeep, str) and not settings.period:
        yield (
            "upkeep",
            "upkeep is a time, and there is no period",
            "Add period, or give a number of periods",
        )
    if (
        settings.upkeep
        and settings.discount
        and (settings.period or not isinstance(settings.upkeep, str))
    ):
        # Weighted by the discount, even waiting for ever lasts only so many periods.
        for_ever = settings.discount / (1 - settings.discount)
        if (settings.upkeep_periods or 0) >= for_ever:
            cause = f"under this discount no wait counts for more than {for_ever:.3g} periods"
            yield "upkeep", f"{cause}, so upkeep would allow giving up", "Make it shorter than that"
    if settings.crew.response_hours is not None and not settings.period:
        yield "crew", "crew.response_hours needs a period", "Add one, like period: 1 day"
    if settings.crew.travel and not settings.period:
        yield "crew", "crew.travel needs a period", "Add one, like period: 1 day"
    yield from _hazard_conflicts(settings)
    if "workers" in settings.crew.resources:
        yield "crew", "workers is among crew.resources", "Use crew.workers"
    names = [upgrade.name for upgrade in settings.upgrades]
    for name in sorted({name for name in names if names.count(name) > 1}):
        yield "upgrades", f"two upgrades are named {name!r}", "Rename one"
    for upgrade in settings.upgrades:
        if upgrade.life_years and not settings.period:
            cause = f"the upgrade {upgrade.name!r} has life_years, and there is no period"
            yield "upgrades", cause, "Add period, or use life_periods"


def _hazard_conflicts(settings: StudySettings) -> Iterator[tuple[str, str, str]]:
    names = [hazard.name for hazard in settings.hazards]
    for name in sorted({name for name in names if names.count(name) > 1}):
        yield "hazards", f"two hazards are named {name!r}", "Rename one"
    for hazard in settings.hazards:
        if hazard.events_per_year is not None and not settings.period:
            cause = f"the hazard {hazard.name!r} has events_per_year, and there is no period"
            yield "hazards", cause, "Add period, or use event_chance"
        if hazard.footprint and settings.cost_table:
            cause = f"the hazard {hazard.name!r} has a footprint, and a cost table has no places"
            yield "hazards", cause, "Use scenarios or damage_chance"
