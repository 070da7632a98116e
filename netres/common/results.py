"""What every result offers: JSON, pandas tables, sentences, a figure and a notebook view."""

import html
import math
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from netres.common.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NOTEBOOK_ROWS = 30


def jsonable(value: Any) -> Any:
    """`value` in plain JSON types. Tables become lists of rows; NaN and infinity become null."""
    if isinstance(value, Result):
        return value.to_dict()
    if isinstance(value, pd.DataFrame):
        return jsonable(value.to_dict("records"))
    if isinstance(value, dict):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [jsonable(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return value if value is None or isinstance(value, str | int | float) else str(value)


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """The base of every answer. It is frozen, and its fields are the command's JSON keys.

    Fields declared with `repr=False` stay out of the JSON and the tables.

    Attributes
    ----------
    summary
        The answer in plain sentences, the main one first.
    assumptions, warnings
        Sentences on what was decided for the user, and on what looks wrong.

    Examples
    --------
    >>> import netres
    >>> best = netres.solve("configs/fuel.yaml")
    >>> "links" in best.tables(), best.to_dict()["method"]
    (True, 'exact')
    """

    summary: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def _shown(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(self) if item.repr}

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        shown = self._shown()
        notes = {key: shown.pop(key) for key in ("summary", "assumptions", "warnings")}
        return jsonable(shown | notes)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table of this result, by name. None of them keeps data in its index."""
        return {key: item for key, item in self._shown().items() if isinstance(item, pd.DataFrame)}

    def plot(self) -> "Figure":
        """The figure that suits this result. One that is only a few numbers has none."""
        raise InputError(
            f"a result of the kind {type(self).__name__} has no figure", "Read its summary"
        )

    def _repr_html_(self) -> str:
        parts = [f"<p>{html.escape(line)}</p>" for line in (*self.summary, *self.warnings)]
        for name, table in self.tables().items():
            parts.append(f"<h4>{html.escape(name)}</h4>")
            parts.append(table.to_html(index=False, max_rows=NOTEBOOK_ROWS, escape=True))
        parts += [f"<p><small>Assumed: {html.escape(a)}</small></p>" for a in self.assumptions]
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
