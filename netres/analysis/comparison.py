"""The shape of a result that compares cases."""

from dataclasses import dataclass

import pandas as pd

from netres.common.results import Result


@dataclass(frozen=True, kw_only=True, eq=False)
class Comparison(Result):
    """Each of `rows` has a cost with its bounds or its standard error."""

    method: str
    converged: bool
    cost_unit: str
    rows: pd.DataFrame
