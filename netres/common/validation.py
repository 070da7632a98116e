"""pydantic's validation errors, in a planner's words."""

from collections.abc import Iterator
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from netres.common.errors import Fault, suggest

_EXPECTED = {
    "model_type": "should be a section of keys and values",
    "dict_type": "should be a section of keys and values",
    "tuple_type": "should be a list",
    "list_type": "should be a list",
    "float_parsing": "should be a number, with a point for decimals",
    "int_parsing": "should be a whole number",
    "bool_parsing": "should be true or false",
}


def sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """The settings classes that a type annotation mentions."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from sections_in(argument)


def _keys_at(schema: Any, path: tuple[Any, ...]) -> list[str]:
    sections = list(sections_in(schema))
    for step in path:
        inner = [
            found
            for section in sections
            for name, field in section.model_fields.items()
            if step in (name, field.alias)
            for found in sections_in(field.annotation)
        ]
        sections = inner or sections  # a list index or a free key names no field
    keys = (field.alias or name for s in sections for name, field in s.model_fields.items())
    return list(dict.fromkeys(keys))


def located_faults(
    error: ValidationError, schema: Any, prefix: tuple[str, ...] = ()
) -> Iterator[tuple[tuple[str, ...], Fault]]:
    """Each problem with the path of the key that it concerns."""
    for problem in error.errors(include_url=False):
        path = (*prefix, *(str(step) for step in problem["loc"] if not str(step).startswith("<")))
        key = ".".join(path) or "the settings"
        if problem["type"] == "extra_forbidden":
            known = _keys_at(schema, problem["loc"][:-1])
            yield path, Fault(f"unknown key {key}", suggest(path[-1], known))
        elif problem["type"] == "missing":
            yield path, Fault(f"{key} is missing", "Add it")
        elif problem["type"] in ("value_error", "assertion_error"):
            yield path, Fault(f"{key}: {problem['msg'].partition(', ')[2]}")
        else:
            expected = _EXPECTED.get(problem["type"], problem["msg"].removeprefix("Input "))
            yield path, Fault(f"{key} is {problem['input']!r:.60}", f"It {expected}")


def validation_faults(
    error: ValidationError, schema: Any, prefix: tuple[str, ...] = ()
) -> list[Fault]:
    """One fault per problem; an unknown key is given the nearest valid one."""
    return [fault for _, fault in located_faults(error, schema, prefix)]
