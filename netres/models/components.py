"""The components of a model: named in its parameters, or the links of a network."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, Field

from netres.common.errors import Fault, InputError, suggest
from netres.common.settings import NonNegative, Positive, Settings
from netres.models.size import MOST_COMPONENTS, refuse_above
from netres.models.structure import NetworkCosts


def listed(value: Any) -> Any:
    """Let one number stand for a list of one."""
    return [value] if isinstance(value, str | int | float) else value


Costs = Annotated[tuple[NonNegative, ...], BeforeValidator(listed), Field(min_length=1)]
Positives = Annotated[tuple[Positive, ...], BeforeValidator(listed), Field(min_length=1)]


class Component(Settings):
    """What the components of every model have in common."""

    count: Annotated[int, Field(ge=1, le=MOST_COMPONENTS)] | None = None
    """Make this many alike, named NAME-1, NAME-2 and so on. Not for the links of a network."""


Kind = TypeVar("Kind", bound=Component)


def resolve_components(
    defaults: Kind | None,
    named: Mapping[str, Kind | None],
    system: NetworkCosts | None,
    required: Sequence[str],
) -> dict[str, Kind]:
    """Each component by name and in order, with the `defaults` filled in."""
    if system is None and not named:
        raise InputError("there are no components", "Give parameters.components or a network")
    names = list(named) if system is None else list(system.ids)
    faults = [
        Fault(f"parameters.components names {name!r}, not a component", suggest(name, names))
        for name in named
        if name not in names
    ]
    merged = {name: _merged(defaults, named.get(name)) for name in names}
    total = sum(part.count or 1 for part in merged.values() if part)
    refuse_above(MOST_COMPONENTS, total, "components", "Use fewer")
    for key in required:
        if lacking := [name for name, part in merged.items() if getattr(part, key, None) is None]:
            remedy = "Give it under parameters.defaults or parameters.components"
            faults.append(Fault(f"{key} is missing for {', '.join(lacking[:8])}", remedy))
    if system and any(part and part.count for part in merged.values()):
        faults.append(Fault("count cannot multiply the components of a network", "Remove it"))
    if faults:
        raise InputError(faults)
    parts = {
        f"{name}-{number + 1}" if part.count else name: part.model_copy(update={"count": None})
        for name, part in merged.items()
        if part
        for number in range(part.count or 1)
    }
    if len(parts) < total:
        raise InputError("a name made by count is also another component's", "Rename one")
    return parts


def _merged(defaults: Kind | None, own: Kind | None) -> Kind | None:
    if defaults is None or own is None:
        return own or defaults
    return defaults.model_copy(update={key: value for key, value in own if value is not None})
