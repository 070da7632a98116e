"""The arguments that several commands share, and reading their text."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import netres
from netres.common.errors import InputError

if TYPE_CHECKING:
    from netres import Study

MOST_VALUES = 10_000

StudyFile = Annotated[
    Path, Argument(metavar="STUDY", help="The study's YAML file.", show_default=False)
]
Sets = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a study key. Repeatable.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
Tables = Annotated[bool, Option("--tables", help="Print every table in full.")]
Assumptions = Annotated[bool, Option("--assumptions", help="Print what was assumed.")]
Force = Annotated[bool, Option("--force", help="Overwrite files that netres did not write.")]
Method = Annotated[
    str | None, Option("--method", metavar="NAME", help="auto, exact, lp or approximate.")
]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler.")
]
States = Annotated[
    list[str] | None,
    Option(
        "--state",
        metavar="ID=STATE",
        help="Another state, like '3=level 2', or an age in periods. Repeatable.",
    ),
]
PolicyFile = Annotated[
    Path | None, Option("--policy", metavar="FILE", help="A stored policy, to save solving.")
]
RuleName = Annotated[
    str | None,
    Option(
        "--rule",
        metavar="NAME",
        help="repair_on_failure, replace_on_failure, replace_when_old or priority.",
    ),
]
Order = Annotated[
    list[str] | None,
    Option("--order", metavar="IDS", help="Your own rule: repair on failure, in this order."),
]
Workers = Annotated[
    str | None, Option("--workers", metavar="SIZES", help="Like 1,2,4 or 1-6; none is no limit.")
]


def overrides(sets: list[str] | None) -> dict[str, Any]:
    from netres.study.overrides import parse_assignments

    return parse_assignments(sets or [])


def load(study: Path, sets: list[str] | None) -> "Study":
    return netres.load_study(study, overrides(sets))


def ids(texts: list[str] | None, study: "Study") -> list[str]:
    """Comma-separated ids. A text that is itself an id stays whole, commas and all."""
    parts = ([text] if text in study.component_ids else text.split(",") for text in texts or [])
    return [name.strip() for names in parts for name in names if name.strip()]


def states(texts: list[str] | None) -> dict[str, str | float]:
    found: dict[str, str | float] = {}
    for text in texts or []:
        name, _, state = text.rpartition("=")
        if not name:
            raise InputError(f"--state {text!r} has no state", "Write it like --state 3=old")
        found[name] = float(state) if state.isdecimal() else state
    return found


def rule(name: str | None, order: list[str] | None, study: "Study") -> str | list[str] | None:
    if order and name not in (None, "priority"):
        raise InputError(f"--order does not go with --rule {name}", "Give one of them")
    return ids(order, study) or name


def crew_sizes(text: str) -> list[int | None]:
    """Like `1,2,4`, `1-6` or `2,none`."""
    sizes: list[int | None] = []
    for part in (part.strip() for part in text.split(",")):
        low, _, high = part.partition("-")
        if part.lower() in ("none", "null", "unlimited"):
            sizes.append(None)
        elif low.isdecimal() and (high.isdecimal() or low == part) and len(part) < 16:
            sizes += range(int(low), int(high or low) + 1)[:MOST_VALUES]
        else:
            raise InputError(
                f"--workers has {part!r}", "Write it like 1,2,4 or 1-6; none is no limit"
            )
    return sizes


def grid(texts: list[str] | None) -> dict[str, list[Any]]:
    """`KEY=A,B,C`, or `KEY=FROM:TO:COUNT` for evenly spaced numbers."""
    from netres.study.overrides import split_assignment
    from netres.study.yaml_file import parse_yaml

    found = {}
    for key, values in (split_assignment(text, "--vary") for text in texts or []):
        if key in found:
            raise InputError(f"--vary names {key} twice", "Give all its values at once")
        ends = [_number(part) for part in values.split(":")]
        if len(ends) == 3 and not any(isinstance(end, str) for end in ends):
            found[key] = _spaced(*ends)
        else:
            found[key] = [_number(x) for x in parse_yaml(f"[{values}]", f"--vary {key}").content]
    return found


def _number(value: Any) -> Any:
    """A number, unless the text would then lose something, as the id `007` would."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        return value
    if not math.isfinite(number) or (value[0] == "0" and value[1:2].isdecimal()) or "_" in value:
        return value
    return int(value) if value.strip("+- ").isdecimal() else number


def _spaced(start: float, end: float, count: float) -> list[Any]:
    if count != int(count) or not 2 <= count <= MOST_VALUES:
        raise InputError(
            f"--vary asks for {count:g} values",
            f"Write FROM:TO:COUNT, with a count of 2 to {MOST_VALUES:,}",
        )
    values = [float(f"{start + (end - start) * k / (count - 1):.12g}") for k in range(int(count))]
    return [int(x) for x in values] if all(x.is_integer() for x in values) else values
