"""The rules that every network obeys, whichever format it came from."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from netres.common.component_settings import COMPONENT_COLUMNS, DAMAGE_STATES, ComponentSettings
from netres.common.errors import MOST_FAULTS_SHOWN, Fault, suggest

LARGEST_NUMBER = 1e18
"""HiGHS takes numbers from 1e20 as infinite."""

_UNLIMITED = {"capacity", "supply"}
_NOT_NEGATIVE = {"demand", "supply", "penalty", "capacity", "min_flow", "length_km"}
_SIGNED = {"cost", "supply_cost", "x", "y", "phase_shift"}
_MOST_IDS_SEARCHED = 5_000
_TOTAL = r"(?:grand |sub)?(?:totals?|totale|totaal|sum|summe|somme|gesamt):?"


def find_faults(
    nodes: pd.DataFrame, links: pd.DataFrame, supplies: pd.DataFrame, flow: str
) -> Iterator[Fault]:
    """Every fault in the tables of a draft whose defaults are filled in."""
    yield from repeated_ids(nodes, "node")
    yield from repeated_ids(links, "link")
    for frame, noun in ((nodes, "node"), (links, "link"), (supplies, "supply")):
        yield from _where(frame, frame["id"] == "", f"a {noun} has no id", "Give it one")
        yield from _bad_numbers(frame, noun)
        yield from _bad_component_values(frame, noun)
    for column in ("from", "to"):
        yield from unknown_ids(links, column, nodes["id"], "node", "link {id!r}")
    yield from unknown_ids(supplies, "node", nodes["id"], "node", "supply {id!r}")
    yield from _bad_links(links)
    yield from _where(
        nodes,
        unlinked(nodes, links) & nodes["id"].str.fullmatch(_TOTAL, case=False),
        "the node {id!r} has no links, and looks like a row of totals",
        "Remove the row",
    )
    yield from _where(
        supplies,
        supplies["node"] != supplies.groupby("id")["node"].transform("first"),
        "the supply id {id!r} is used at two nodes",
        "Rows that share an id are cost segments of one supply; give the others their own ids",
    )
    if flow == "dc":
        yield from _bad_for_dc(links)


def unlinked(nodes: pd.DataFrame, links: pd.DataFrame) -> pd.Series:
    return ~(nodes["id"].isin(links["from"]) | nodes["id"].isin(links["to"]))


def _fault(item: dict[Any, Any], cause: str, remedy: str) -> Fault:
    row = None if pd.isna(item["row"]) else int(item["row"])
    return Fault(cause, remedy, item["file"], row)


def _where(frame: pd.DataFrame, bad: Any, cause: str, remedy: str) -> Iterator[Fault]:
    """A fault for each bad item. `cause` may name the item's columns in braces."""
    if bad.any():
        for item in frame[bad].to_dict("records"):
            yield _fault(item, cause.format_map(item), remedy)


def repeated_ids(frame: pd.DataFrame, noun: str) -> Iterator[Fault]:
    repeated = frame["id"].duplicated() & (frame["id"] != "")
    cause = f"the {noun} id {{id!r}} is a duplicate"
    return _where(frame, repeated, cause, f"Give each {noun} its own id")


def unknown_ids(
    frame: pd.DataFrame, column: str, known: pd.Series, noun: str, subject: str
) -> Iterator[Fault]:
    for count, item in enumerate(frame[~frame[column].isin(known)].to_dict("records")):
        name, who = item[column], subject.format_map(item)
        if not name:
            yield _fault(item, f"{who} has an empty {column!r}", f"Name a {noun}")
            continue
        remedy = f"Correct it, or add the {noun}"
        if count < MOST_FAULTS_SHOWN and 0 < len(known) <= _MOST_IDS_SEARCHED:
            remedy = _nearest_id(name, known.tolist())
        yield _fault(item, f"{who} names the unknown {noun} {name!r}", remedy)


def _nearest_id(name: str, known: list[str]) -> str:
    for other in known:
        if other.lstrip("0") == name.lstrip("0"):
            return f"Did you mean {other!r}? Ids are text, and spreadsheets drop leading zeros"
        if other.casefold() == name.casefold():
            return f"Did you mean {other!r}? Letter case matters in ids"
    return suggest(name[:200], known)


def _bad_numbers(frame: pd.DataFrame, noun: str) -> Iterator[Fault]:
    for column in frame.columns.intersection(sorted(_NOT_NEGATIVE | _SIGNED)):
        values = frame[column].to_numpy(float)
        has = f"{noun} {{id!r}} has {column} {{{column}:g}}"
        huge = np.abs(values) > LARGEST_NUMBER
        remedy = f"Give a finite number of at most {LARGEST_NUMBER:g}"
        if column in _UNLIMITED:
            huge &= values != np.inf
            remedy += ", or inf for no limit"
        yield from _where(frame, huge, has, remedy)
        if column in _NOT_NEGATIVE:
            remedy = "It cannot be negative"
            if column in ("demand", "supply"):
                remedy += "; map a signed column as net_supply or net_demand in network.columns"
            yield from _where(frame, (values < 0) & ~huge, has, remedy)


def _bad_component_values(frame: pd.DataFrame, noun: str) -> Iterator[Fault]:
    for column in frame.columns.intersection(COMPONENT_COLUMNS):
        rules: dict[str, list[float]] = {}
        for value in frame[column].dropna().unique().tolist():
            try:
                ComponentSettings.model_validate({column: value})
            except ValidationError as error:
                rules.setdefault(error.errors()[0]["msg"], []).append(value)
        for rule, values in rules.items():
            cause = f"{noun} {{id!r}} has {column} {{{column}:g}}"
            yield from _where(frame, frame[column].isin(values), cause, rule.replace("Input", "It"))
    if "down_from" in frame:
        wrong = ~frame["down_from"].fillna("").str.lower().isin(("", *DAMAGE_STATES))
        cause = f"{noun} {{id!r}} has down_from {{down_from!r}}"
        yield from _where(frame, wrong, cause, f"Use one of: {', '.join(DAMAGE_STATES)}")
    if {"p_age", "p_fail_new"} <= set(frame):
        chances = frame[["p_age", "p_fail_new"]]
        yield from _where(
            frame,
            (chances.sum(axis=1) > 1 + 1e-12) & (chances <= 1).all(axis=1),
            f"{noun} {{id!r}} has p_age {{p_age:g}} and p_fail_new {{p_fail_new:g}}",
            "Together they cannot exceed 1",
        )


def _bad_links(links: pd.DataFrame) -> Iterator[Fault]:
    forced, capacity = links["min_flow"] > 0, links["capacity"]
    yield from _where(
        links,
        forced & ~links["directed"],
        "link {id!r} has a min_flow but is two-way",
        "Make it directed",
    )
    yield from _where(
        links,
        forced & (links["min_flow"] > capacity),
        "link {id!r} has min_flow {min_flow:g}, above its capacity {capacity:g}",
        "Lower the one or raise the other",
    )
    yield from _where(
        links,
        (links["cost"] < 0) & ~(links["directed"] & np.isfinite(capacity)),
        "link {id!r} has cost {cost:g}, so flow could circle on it for profit",
        "A negative cost needs a directed link with a capacity",
    )


def _bad_for_dc(links: pd.DataFrame) -> Iterator[Fault]:
    susceptance = links["susceptance"].abs()
    if len(links) and susceptance.isna().all():
        yield Fault(
            "flow: dc needs the links' reactances, and this network has none",
            "Add a reactance column, or use flow: transport",
            links["file"].iloc[0],
        )
    yield from _where(
        links,
        links["in_service"] & ((susceptance == 0) | (susceptance > LARGEST_NUMBER)),
        "link {id!r} has a reactance of zero or infinity, which DC power flow cannot take",
        "Give it a small or a large one",
    )
