"""A first study for a network file: short, commented, and ready to run."""

import json
import math
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from netres.common.component_settings import PER_KM
from netres.files.units import HOURS_PER_YEAR, priced_amount
from netres.network import Network
from netres.network.penalties import default_penalty
from netres.study.power_start import power_start
from netres.study.template_figures import MEANINGS

_PERIODS_IN_HOURS = (24, 12, 6, 4, 2, 1, 0.5, 0.25)
_PATHS = ("file", "nodes", "links", "supplies", "scenario", "load_curve", "valves")
_SECTOR_UNITS = {"power": r"^[kmg]wh$", "fuel": r"bbl|barrel|^m*s?cf$|^[ns]m3$"}
_COMMENT_COLUMN = 34
_OPTIONS = {
    "pipe_velocity": ("3", "m/s in a pipe at capacity"),
    "demand_level": ("peak", "in place of the mean of the patterns"),
    "tank_hours": ("24", "let tanks supply their water over this time"),
    "snap_metres": ("10", "join lines that come this close"),
}


def study_template(
    network_file: Path,
    study_file: Path,
    nodes_file: Path | None = None,
    settings: Mapping[str, Any] | None = None,
    own_lines: Mapping[str, tuple[str, str]] | None = None,
) -> str:
    """The text of a study of `network_file`, with paths relative to `study_file`.

    `settings` are further keys of its `network` section, with paths from the current folder.
    `own_lines` are the value and comment of that section's lines, where the caller words them.
    """
    given: dict[str, Any] = {"file": network_file, "nodes": nodes_file} | dict(settings or {})
    given = {key: value for key, value in given.items() if value is not None}
    start, own_lines = power_start(given), own_lines or {}
    network, links, figures = start.network, start.links, start.figures
    if network.sector == "other" and "sector" not in given and (sector := _sector_of(network.unit)):
        own_lines = {**own_lines, "sector": (sector, "ASSUMED: from the unit of the flows")}
        return study_template(
            network_file, study_file, nodes_file, given | {"sector": sector}, own_lines
        )
    timed = "repair_hours" in figures
    lines = [
        f"# A first study of {len(network.nodes):,} nodes and {len(network.links):,} links. "
        "`netres check` lists what was read and assumed.",
        "# Each figure marked ASSUMED is a round guess, not your data. Replace it with your own.",
        "network:",
        *(
            f"  {key}: {relative(value, study_file) if key in _PATHS else json.dumps(value)}"
            for key, value in given.items()
            if key not in own_lines
        ),
        *(noted(f"  {key}: {value}", note) for key, (value, note) in own_lines.items()),
        *(noted(*line) for line in start.network_lines),
        *(
            line
            for line in _network_lines(network, timed)
            if line.split(":")[0].strip() not in given
        ),
    ]
    if timed:
        period = _period(_by_link(links, "repair_hours", figures))
        lines.append(assumed(f"period: {period}", "how often the crew is reassigned"))
    lines += [
        "components:",
        noted("  links: all", "the links that can fail"),
        noted("  # links: {most_critical: 8}", "or only these, which can be solved exactly"),
        noted("  defaults:", "a link's own values in the network file come first"),
        *_figure_lines(figures, links),
        *([assumed("    durations: geometric", "job lengths vary; or fixed")] if timed else []),
        assumed("    repair_workers: 1", "workers, or teams, that a repair holds"),
        assumed("    replace_workers: 2", "and that a replacement holds"),
        *(noted(line, note) if note else line for line, note in start.component_lines),
        assumed(
            f"upkeep: {'1 week' if timed else 7}", "the longest mean wait; no link is given up"
        ),
        "crew:",
        assumed(f"  workers: {_workers(links, figures)}", "null for no limit"),
        *([assumed("  response_hours: 0", "from a failure until work can start")] if timed else []),
    ]
    return "\n".join(lines) + "\n"


def _sector_of(unit: str) -> str | None:
    amount = priced_amount(unit).lower()
    return next((name for name, units in _SECTOR_UNITS.items() if re.search(units, amount)), None)


def noted(line: str, note: str) -> str:
    return f"{line:<{_COMMENT_COLUMN - 1}} # {note}"


def assumed(line: str, meaning: str) -> str:
    return noted(line, f"ASSUMED: {meaning}")


def relative(file: Path, study_file: Path) -> str:
    target = Path(file).parent.resolve() / Path(file).name
    try:
        text = Path(os.path.relpath(target, Path(study_file).parent.resolve())).as_posix()
    except ValueError:  # on another drive
        text = target.as_posix()
    text = f"./{text}" if text.startswith("~") else text
    return text if re.fullmatch(r"[\w./][\w./-]*", text) else json.dumps(text, ensure_ascii=False)


def _network_lines(network: Network, timed: bool) -> list[str]:
    def left_open(setting: str) -> bool:
        return any(f"(network.{setting})" in line for line in network.assumptions)

    lines = []
    if timed and network.rate_hours is None:
        unit = json.dumps(f"{network.unit}/day", ensure_ascii=False)
        lines.append(assumed(f"  unit: {unit}", "flows are per day; or MW, m3/h, ..."))
    if left_open("shortfall_penalty"):
        size = len(network.nodes)
        penalty, _ = default_penalty(
            network.sector, network.unit, size, network.links, network.supplies
        )
        amount = " ".join(priced_amount(network.unit).split())
        lines.append(assumed(f"  shortfall_penalty: {penalty:.10g}", f"per {amount} not delivered"))
    if network.sector == "other":
        lines.append(noted("  # sector: water", "or power, or fuel"))
    if network.total_demand == 0:
        lines.append(noted("  # nodes: demands.csv", "NO DEMAND YET: id (or x, y), supply, demand"))
    return lines + [
        noted(f"  # {key}: {value}", note)
        for key, (value, note) in _OPTIONS.items()
        if left_open(key)
    ]


def _figure_lines(figures: dict[str, float], links: pd.DataFrame) -> list[str]:
    """A line for each figure that some link lacks."""
    lines = []
    for key, value in figures.items():
        if key not in links or links[key].isna().any():
            rest = ", for a link with no length" if PER_KM.get(key) in figures else ""
            lines.append(assumed(f"    {key}: {value:.10g}", MEANINGS[key] + rest))
    return lines


def _by_link(links: pd.DataFrame, key: str, figures: dict[str, float]) -> pd.Series:
    return links.get(key, pd.Series(math.nan, links.index)).fillna(figures.get(key, math.nan))


def _period(repair_hours: pd.Series) -> str:
    """No longer than any repair, and half the typical one, so that job lengths can vary."""
    longest = min(repair_hours.median() / 2, repair_hours.min())
    hours = next((hours for hours in _PERIODS_IN_HOURS if hours <= longest), _PERIODS_IN_HOURS[-1])
    return "1 day" if hours == 24 else "1 hour" if hours == 1 else f"{hours:g} hours"


def _workers(links: pd.DataFrame, figures: dict[str, float]) -> int:
    """The mean number of repairs under way once all links are old, plus two deviations."""
    if "repair_hours" in figures:
        length = links["length_km"].where(links["length_km"] > 0)
        own = _by_link(links, "failures_per_year", {})
        rate = own.fillna(_by_link(links, "failures_per_km_year", figures) * length)
        rate = rate.fillna(figures.get("failures_per_year", 0.0))
        rate *= _by_link(links, "old_failure_ratio", figures)
        busy = rate * _by_link(links, "repair_hours", figures) / HOURS_PER_YEAR
    else:
        busy = _by_link(links, "p_fail_old", figures) * _by_link(
            links, "repair_periods", {}
        ).fillna(1)
    load = float((busy / (1 + busy)).sum())
    # A replacement holds two workers. If it outlasts the week of `upkeep`, repairs need a third.
    least = 2 + bool(_by_link(links, "replace_hours", figures).max() > 7 * 24)
    return max(least, math.ceil(load + 2 * math.sqrt(load)))
