"""What the name of a unit of flow implies."""

import math
import re

import pandas as pd

HOURS_PER_YEAR = 8760.0

_HOURS = {
    "s|secs?|seconds?": 1 / 3600,
    "mins?|minutes?": 1 / 60,
    "h|hrs?|hours?": 1.0,
    "d|days?": 24.0,
    "w|weeks?": 168.0,
    "months?": HOURS_PER_YEAR / 12,
    "a|y|yrs?|years?": HOURS_PER_YEAR,
}
_ABBREVIATIONS = {
    "cmh": "m3/h",
    "cmd": "m3/day",
    "lps": "L/s",
    "gpm": "gal/min",
    "mgd": "million gal/day",
    "mld": "ML/day",
    "bpd": "bbl/day",
}
_USUAL_PENALTIES = {
    ("water", "m3"): 10.0,
    ("power", "MWh"): 10_000.0,
    ("fuel", "1000 m3"): 5_000.0,
    ("fuel", "million m3"): 5_000_000.0,
    ("fuel", "bbl"): 200.0,
}


def hours_of(unit: str) -> float | None:
    """The hours in a unit of time, or None if it is not one."""
    return next(
        (x for names, x in _HOURS.items() if re.fullmatch(names, unit.strip().lower())), None
    )


def _amount_and_hours(unit: str) -> tuple[str, float | None]:
    if re.fullmatch(r"[kMG]?W", unit, re.IGNORECASE):
        return f"{unit}h", 1.0
    amount, _, time = _ABBREVIATIONS.get(unit.lower(), unit).replace(" per ", "/").rpartition("/")
    if amount and (hours := hours_of(time)):
        return amount.strip().replace("\u00b3", "3"), hours
    return "unit", None


def rate_hours(unit: str) -> float | None:
    """Hours in the time unit of a flow: 1 for MW or m3/h, 24 for bbl/day, None if it has none."""
    return _amount_and_hours(unit)[1]


def priced_amount(unit: str) -> str:
    """What costs and penalties are per: MWh for a flow in MW, m3 for one in m3/h."""
    amount = _amount_and_hours(unit)[0]
    return "unit" if amount == "units" else amount


def default_penalty(
    sector: str, unit: str, nodes: int, links: pd.DataFrame, supplies: pd.DataFrame
) -> tuple[float, str]:
    """A penalty under which serving demand always pays, and words that say what it is."""
    dearest_route = links["cost"].abs().nlargest(nodes).sum()
    dearest_route += supplies["cost"].to_numpy().max(initial=0)
    amount = priced_amount(unit)
    usual = _USUAL_PENALTIES.get((sector, amount), 0.0)
    if usual > dearest_route:
        return usual, f"{usual:,.0f} per {amount}, a round figure for lost {sector} supply"
    penalty = 10.0 ** math.ceil(math.log10(2 * dearest_route)) if dearest_route > 0 else 1000.0
    return penalty, f"{penalty:g} per {amount}, more than any way of serving it"
