"""Figures that are allowed but implausible, and so are probably slips of a unit or a percent sign.

Each limit is our own judgement, set well past any real network's figure so that it seldom fires.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netres.common.words import figure, listed, percent
from netres.files.units import priced_amount
from netres.network import Network, NetworkSettings
from netres.study.implied import Implied
from netres.study.study import RepairStudy, Study


class Usual(NamedTuple):
    least: float
    most: float
    hint: str


_PARAMETERS = {
    "failures_per_km_year": Usual(0, 5, "It is per km, not per 100 km"),
    "failures_per_year": Usual(0, 100, "It is for one component, not for the network"),
    "old_failure_ratio": Usual(1, 100, "It is a multiple: 3 means three times as often"),
    "years_until_old": Usual(0.05, 300, "It is in years"),
    "weibull_scale_years": Usual(0.05, 1000, "It is in years"),
    "repair_hours": Usual(0.1, 20_000, "It is in hours"),
    "replace_hours": Usual(0.1, 50_000, "It is in hours"),
    "length_km": Usual(0, 5000, "It is in km"),
}
_LIQUID_VELOCITY = Usual(0.1, 10, "It is in m/s, and liquids seldom flow faster than 3")
_GAS_VELOCITY = Usual(0.1, 30, "It is in m/s; oil flows at up to about 3, and gas 20")
_PENALTIES = {
    "MWh": Usual(50, 1e7, "It is per MWh, not per kWh"),
    "kWh": Usual(0.05, 5000, "It is per kWh, as flows are in kW"),
}
MOST_DISCOUNT_RATE = 0.3
LEAST_DISCOUNT_FACTOR = 0.3
"""Per period, where its length is not known. A lower one is likely a rate."""
MOST_SHARE_DOWN = 0.2
MOST_WATER_PIPE_KM = 50
"""For the median pipe of a water network."""


def doubts(study: Study, implied: Implied | None) -> list[str]:
    """A warning for each implausible figure."""
    found = [*_discount(study), *_parameters(study)]
    if network := study.network:
        for name, part in network.parts.items():
            found += _network(part, study.settings.networks[name], f"networks.{name}")
        found += () if network.parts else _network(network, study.settings.network, "network")
    if implied and isinstance(study, RepairStudy):
        found += _consequences(study, implied)
    return found


def _outside(name: str, value: float | None, usual: Usual) -> Iterator[str]:
    if value is not None and (value < usual.least or value > usual.most):
        side = "high" if value > usual.most else "low"
        yield f"{name} is {figure(value)}, which is implausibly {side}. {usual.hint}."


def _discount(study: Study) -> Iterator[str]:
    rate, factor = study.settings.discount_rate, study.settings.discount_factor
    periods = study.settings.periods_per_year
    if rate and rate > MOST_DISCOUNT_RATE:
        yield (
            f"discount_rate: {rate:g} means {percent(rate)} a year. "
            f"For {rate:g}%, write {rate / 100:g}."
        )
    elif factor and periods and factor**periods < 1 / (1 + MOST_DISCOUNT_RATE):
        yield (
            f"discount_factor: {factor:g} applies to each period of {study.settings.period}, so a "
            f"cost one year ahead counts for {percent(factor**periods)} of itself. For a yearly "
            "rate, use discount_rate."
        )
    elif factor and not periods and factor < LEAST_DISCOUNT_FACTOR:
        yield (
            f"discount_factor: {factor:g} is what a cost one period ahead counts for, not a rate. "
            f"For a rate of {percent(factor)} a period, write {1 / (1 + factor):.4g}."
        )


def _parameters(study: Study) -> Iterator[str]:
    """The study's own figures, and the extremes of each column of the network's tables."""
    components, network = study.settings.components, study.network
    layers = {"defaults": components.defaults, "supply_defaults": components.supply_defaults}
    layers["node_defaults"] = components.node_defaults
    layers |= {f"kinds.{name}": own for name, own in components.kinds.items()}
    layers |= {f"overrides.{name}": own for name, own in components.overrides.items()}
    tables = {"link": network.links, "supply": network.supplies.set_index("id")} if network else {}
    for key, usual in _PARAMETERS.items():
        for place, layer in layers.items():
            yield from _outside(f"components.{place}.{key}", getattr(layer, key, None), usual)
        for noun, table in tables.items():
            if key in table and len(values := table[key].dropna()):
                for at in dict.fromkeys([values.argmin(), values.argmax()]):
                    name = f"The {key} of {noun} {values.index[at]}"
                    yield from _outside(name, values.iloc[at], usual)


def _network(network: Network, given: NetworkSettings | None, key: str) -> Iterator[str]:
    if given:
        usual = _GAS_VELOCITY if network.sector in ("fuel", "other") else _LIQUID_VELOCITY
        yield from _outside(f"{key}.pipe_velocity", given.pipe_velocity, usual)
        if limits := _PENALTIES.get(priced_amount(network.unit)):
            yield from _outside(f"{key}.shortfall_penalty", given.shortfall_penalty, limits)
    lengths = network.links["length_km"].dropna()
    if network.sector == "water" and len(lengths) and lengths.median() > MOST_WATER_PIPE_KM:
        yield (
            f"Half of the pipes are at least {figure(lengths.median(), digits=3)} km long. "
            "Check that the lengths are not in metres or feet."
        )


def _consequences(study: RepairStudy, implied: Implied) -> Iterator[str]:
    if all(0 < asset.replace.cost < asset.repair.cost for asset in study.inventory.assets):
        yield (
            "Every component costs less to replace than to repair. Check both costs: 40.000 is "
            "forty, and replace_cost_per_km is for a whole km."
        )
    if not study.settings.period:
        return  # Then nothing says how long a period is, and any share could be meant.
    if len(often := np.flatnonzero(implied.share_down > MOST_SHARE_DOWN)):
        yield (
            f"Even if repaired at once, {listed([study.component_ids[k] for k in often])} would be "
            f"down for up to {percent(implied.share_down.max())} of the time. Check the failure "
            "rates and repair times. A chance such as p_fail_new is for each period."
        )
    workers = study.settings.crew.workers
    if workers and implied.workers > workers:
        yield (
            f"Repairing every failure would keep {figure(implied.workers, digits=3)} workers busy, "
            f"and the crew has {workers}. Check crew.workers, the failure rates and repair times."
        )
