"""A cost, rate or chance that depends on the levels of the components and on the damage."""

from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator

from netres.common.errors import InputError
from netres.common.settings import NonNegative, Settings


def _numbers(nested: list[Any]) -> list[Any]:
    try:
        array = np.array(nested, float)
    except (TypeError, ValueError):
        raise ValueError("it should hold numbers only, in rows of equal length") from None
    if not (np.isfinite(array) & (array >= 0)).all():
        raise ValueError("every entry should be a number, 0 or more")
    return array.tolist()


def _rows(value: Any) -> Any:
    flat = isinstance(value, list | tuple) and value and not isinstance(value[0], list | tuple)
    return [value] if flat else value


Table = Annotated[list[Any], AfterValidator(_numbers)]


class ByState(Settings):
    """The sum of these parts. A plain number stands for `constant`."""

    constant: NonNegative = 0
    """The same in every state."""
    by_level: Annotated[tuple[tuple[NonNegative, ...], ...], BeforeValidator(_rows)] | None = None
    """A term for each level, added up over the components: one list for all, or one for each."""
    by_damage: tuple[NonNegative, ...] | None = None
    """A term for each level of system damage, undamaged first."""
    table: Table | None = None
    """A term for each state, nested by component; and before that by damage, if it matters."""

    def on(self, shape: tuple[int, ...], key: str) -> np.ndarray:
        """The value in each state, flattened. `shape` is the damage levels, then the others."""
        total = np.full(shape, self.constant, float)
        terms = {} if self.by_damage is None else {0: self.by_damage}
        if rows := self.by_level:
            rows = rows * (len(shape) - 1) if len(rows) == 1 else rows
            _require(f"{key}.by_level", tuple(map(len, rows)), shape[1:])
            terms |= dict(enumerate(rows, 1))
        if self.by_damage is not None:
            _require(f"{key}.by_damage", (len(self.by_damage),), shape[:1])
        for axis, term in terms.items():
            total += np.reshape(term, [-1 if other == axis else 1 for other in range(len(shape))])
        if self.table is not None:
            table = np.array(self.table)
            _require(f"{key}.table", table.shape, shape if table.ndim == len(shape) else shape[1:])
            total += table
        return total.ravel()


def _require(key: str, given: tuple[int, ...], needed: tuple[int, ...]) -> None:
    if given != needed:
        raise InputError(
            f"parameters.{key} has {list(given)} entries where the model has {list(needed)} levels",
            "Give one entry for each level",
        )


def _constant(value: Any) -> Any:
    return {"constant": value} if isinstance(value, str | int | float) else value


Schedule = Annotated[ByState, BeforeValidator(_constant)]
