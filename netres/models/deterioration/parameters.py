"""The `parameters` of the deterioration model. `variant` chooses which set applies."""

from collections.abc import Mapping
from typing import Annotated, Any, get_args

from pydantic import BeforeValidator, Discriminator, Tag

from netres.common.errors import suggest
from netres.models.deterioration.level_parameters import (
    AgeReplacement,
    InstantReplacement,
    JumpReplacement,
    TimedReplacement,
)
from netres.models.deterioration.other_parameters import (
    GroupReplacement,
    ParallelRepair,
    SeriesMinimalRepair,
    SeriesOpportunistic,
    ShockExponential,
    ShockLattice,
)

Variant = (
    InstantReplacement
    | TimedReplacement
    | JumpReplacement
    | AgeReplacement
    | GroupReplacement
    | ShockLattice
    | ShockExponential
    | ParallelRepair
    | SeriesOpportunistic
    | SeriesMinimalRepair
)
VARIANTS = {
    get_args(kind.model_fields["variant"].annotation)[0]: kind for kind in get_args(Variant)
}


def _variant_of(value: Any) -> str:
    return str(
        value.get("variant") if isinstance(value, Mapping) else getattr(value, "variant", "")
    )


def _known(value: Any) -> Any:
    """Name the variant's own faults, which the union could only report against all ten."""
    if (name := _variant_of(value)) not in VARIANTS:
        raise ValueError(f"it needs a known variant. {suggest(name, VARIANTS)}")
    own = VARIANTS[name].model_fields
    for key in value if isinstance(value, Mapping) else ():
        if key not in own and any(key in kind.model_fields for kind in VARIANTS.values()):
            raise ValueError(f"{key} is not a key of the variant {name}. {suggest(key, own)}")
    return value


def _tagged() -> Any:
    first, *rest = (Annotated[kind, Tag(f"<{name}>")] for name, kind in VARIANTS.items())
    for member in rest:
        first = first | member  # type: ignore[assignment, operator]
    return first


Parameters: Any = Annotated[
    _tagged(), Discriminator(lambda value: f"<{_variant_of(value)}>"), BeforeValidator(_known)
]
