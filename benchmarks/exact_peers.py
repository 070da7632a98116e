"""The benchmark's models in general solvers. `benchmarks.exact` runs this in a process of its own.

A model is five-state components, each with its own figures, and a cost table. A peer is timed on
its solve alone, with its model already built, and the quickest of its methods counts.
"""

import functools
import json
import multiprocessing
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

TOLERANCE = 1e-6

Figures = list[dict[str, float]]
Method = Callable[[], tuple[float, float]]
"""Returns its seconds and the cost."""


def storm(links: Figures, costs: np.ndarray) -> list[Method]:
    """Storm's default relative precision is the tolerance."""
    import stormpy

    lines, rewards = ["mdp"], ['rewards "cost"']
    for k, link in enumerate(links):
        s = f"s{k}"
        age, new, old, repair, replace = (f"{x:.15f}" for x in link.values())
        lines += [
            f"module link{k} {s} : [0..4] init 0;",
            f"[step] {s}=0 -> 1-{age}-{new}:({s}'=0) + {age}:({s}'=1) + {new}:({s}'=2);",
            f"[step] {s}=1 -> 1-{old}:({s}'=1) + {old}:({s}'=2);",
            f"[step] {s}=2 -> true; [step] {s}=2 -> ({s}'=3); [step] {s}=1|{s}=2 -> ({s}'=4);",
            f"[step] {s}=3 -> ({s}'=1); [step] {s}=4 -> ({s}'=0); endmodule",
        ]
        rewards.append(f"{s}=3 : {repair}; {s}=4 : {replace};")
    for index, cost in enumerate(costs):
        guard = "&".join(f"s{k}{'>=' if index >> k & 1 else '<'}2" for k in range(len(links)))
        rewards.append(f"{guard} : {cost:.12f};")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.prism").write_text("\n".join([*lines, *rewards, "endrewards"]))
        program = stormpy.parse_prism_program(str(Path(folder, "model.prism")))
    (question,) = stormpy.parse_properties('R{"cost"}min=? [LRA]', program)
    model = stormpy.build_model(program, [question])

    def solve(environment: object) -> tuple[float, float]:
        started = time.perf_counter()
        result = stormpy.model_checking(model, question, environment=environment)
        return time.perf_counter() - started, result.get_value(model.initial_states[0])

    environments = stormpy.Environment(), stormpy.environments.sound()
    return [functools.partial(solve, environment) for environment in environments]


def _explicit(links: Figures, costs: np.ndarray) -> tuple:
    """One transition row per state-action pair, the pairs' states, and the states' costs."""
    from scipy import sparse

    moves, owner, paid, outage = sparse.csr_array([[1.0]]), 0, 0.0, 0
    for k, link in enumerate(links):
        age, new, old, repair, replace = link.values()
        rows = np.eye(5)[[0, 1, 4, 2, 3, 4, 1, 0]]
        rows[0, :3], rows[1, 1:3] = (1 - age - new, age, new), (1 - old, old)
        moves = sparse.kron(moves, sparse.csr_array(rows), "csr")
        owner = np.add.outer(5 * owner, [0, 1, 1, 2, 2, 2, 3, 4]).ravel()
        paid = np.add.outer(paid, [0, 0, 0, repair, replace]).ravel()
        outage = np.add.outer(outage, (np.arange(5) >= 2) << k).ravel()
    moves.eliminate_zeros()
    return moves, owner, paid + costs[outage]


def mdpsolver(links: Figures, costs: np.ndarray) -> list[Method]:
    """It reports no gain, so the cost is taken from one Bellman step on its values, untimed."""
    import mdpsolver as peer

    moves, owner, paid = _explicit(links, costs)
    rewards, chances, targets = ([[] for _ in paid] for _ in range(3))
    for pair, state in enumerate(owner.tolist()):
        span = slice(*moves.indptr[pair : pair + 2])
        rewards[state].append(-float(paid[state]))
        chances[state].append(moves.data[span].tolist())
        targets[state].append(moves.indices[span].tolist())
    model = peer.model()
    model.mdp(rewards=rewards, tranMatProbs=chances, tranMatColumns=targets)

    def solve(algorithm: str) -> tuple[float, float]:
        model.solve(algorithm, TOLERANCE * costs[0], criterion="average")
        values, best = -np.array(model.getValueVector()), np.full(len(paid), np.inf)
        np.minimum.at(best, owner, moves @ values)
        return model.getRuntime() / 1000, float(np.median(paid + best - values))

    return [functools.partial(solve, algorithm) for algorithm in ("mpi", "vi")]


def _quickest(methods: list[Method], limit: float) -> dict[str, float]:
    """Each method gets a fresh copy of the model, and is stopped once it cannot be the quickest."""
    best, forking = (np.inf, np.nan), multiprocessing.get_context("fork")
    for method in methods:
        inbox, outbox = forking.Pipe(duplex=False)
        child = forking.Process(target=lambda m=method, o=outbox: o.send(m()))
        child.start()
        outbox.close()
        if inbox.poll(min(limit, best[0]) + 1):  # The second is for reading off the cost.
            best = min(best, inbox.recv())
        child.kill()
        child.join()
    return {"seconds": best[0], "cost": best[1]}


if __name__ == "__main__":
    name, figures, table, most_seconds = json.load(sys.stdin)
    build = {"Storm": storm, "mdpsolver": mdpsolver}[name]
    print(json.dumps(_quickest(build(figures, np.array(table)), most_seconds)))
