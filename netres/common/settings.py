"""The base of every section of the study file."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


class Settings(BaseModel):
    """Immutable settings that refuse unknown keys. A field's docstring is its manual entry.

    The study loader hands over every YAML scalar but null as text, so that ids such as `no` and
    `010` survive. Each field's type then decides what is a number or a flag.
    """

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


Probability = Annotated[float, Field(ge=0, le=1)]
NonNegative = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
Count = Annotated[int, Field(ge=0, le=1_000_000)]
Ids = Annotated[tuple[str, ...], BeforeValidator(_listed)]
