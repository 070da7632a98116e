"""The default pipe velocity: the usual design limit, unless the intact network exceeds it."""

import numpy as np
import pandas as pd

USUAL, HIGHEST = 3, 10
_STEPS_IN_DEMAND = 2**29


def default_velocity(nodes: pd.DataFrame, links: pd.DataFrame) -> int:
    """The least whole m/s from `USUAL` to `HIGHEST` that serves all demand; else `USUAL`.

    `links` has the `area` of each pipe, and the `capacity` of the other links.
    """
    total = nodes["demand"].sum()
    ids = pd.Index(nodes["id"])
    if not (0 < total < np.inf and ids.is_unique):
        return USUAL
    links = links[links["in_service"] & links["from"].isin(ids) & links["to"].isin(ids)]
    back = links[~links["directed"]]
    source, sink, every = len(ids), len(ids) + 1, np.arange(len(ids))
    starts, ends = (
        np.concatenate([ids.get_indexer(links[a]), ids.get_indexer(back[b]), *terminals])
        for a, b, terminals in (
            ("from", "to", (np.full_like(every, source), every)),
            ("to", "from", (every, np.full_like(every, sink))),
        )
    )
    arcs = pd.concat([links, back])
    for velocity in range(USUAL, HIGHEST + 1):
        capacity = (arcs["area"] * velocity * 3600).fillna(arcs["capacity"])
        shares = np.concatenate([capacity, nodes["supply"], nodes["demand"]]) / total
        if _carries_all(starts, ends, shares, len(ids)):
            return velocity
    return USUAL


def _carries_all(starts: np.ndarray, ends: np.ndarray, shares: np.ndarray, nodes: int) -> bool:
    """scipy's maximum flow takes integers, so capacities are rounded up and demands down."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_flow

    steps = np.nan_to_num(shares).clip(0, 1) * _STEPS_IN_DEMAND
    steps = np.concatenate([np.ceil(steps[:-nodes]), np.floor(steps[-nodes:])])
    graph = csr_array((steps, (starts.astype(np.int32), ends.astype(np.int32))), (nodes + 2,) * 2)
    graph.data = graph.data.clip(max=_STEPS_IN_DEMAND)
    return maximum_flow(graph.astype(np.int32), nodes, nodes + 1).flow_value >= steps[-nodes:].sum()
