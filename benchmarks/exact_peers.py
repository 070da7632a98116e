"""The same model in netres and in general solvers. Each function returns (seconds, cost).

A model is `count` identical five-state components, the base probabilities times `rarity`, and a
cost table. A peer is timed on its solve alone, with its model already built, and where it has
several methods the quickest counts. netres is timed on its whole solve, measures included.
"""

import functools
import threading
import time

import numpy as np

TOLERANCE = 1e-6
LP_SECONDS = 30.0
WARM_SECONDS = 2.0


def _chances(rarity: float) -> tuple[float, float, float]:
    return 0.2 * rarity, 0.1 * rarity, 0.3 * rarity


def netres(costs: np.ndarray, rarity: float, workers: int | None) -> tuple[float, float]:
    """The median of the solves that fit in two seconds, after one to load the compiled code."""
    from netres.common.outages import CostTable
    from netres.mdp.exact import solve_exact
    from netres.mdp.system import System
    from netres.models.repair_replace import Asset, Job, build_component
    from netres.models.wear import two_levels

    def solve(count: int) -> float:
        wear = tuple(map(tuple, two_levels(*_chances(rarity))))
        parts = [build_component(Asset(wear, Job(1, (1,)), Job(2, (2,)))) for _ in range(count)]
        table = CostTable.from_costs(costs[: 1 << count])
        found = solve_exact(System(tuple(parts), (workers,)), table, tolerance=TOLERANCE)
        if not found.converged:
            raise RuntimeError("netres did not converge")
        return found.cost

    solve(3)
    times: list[float] = []
    while sum(times) < WARM_SECONDS:
        started = time.perf_counter()
        cost = solve(len(costs).bit_length() - 1)
        times.append(time.perf_counter() - started)
    return float(np.median(times)), cost


def storm(costs: np.ndarray, rarity: float, _: None) -> tuple[float, float]:
    """Storm's default relative precision is the tolerance."""
    import tempfile
    from pathlib import Path

    import stormpy

    count, (age, new, old) = len(costs).bit_length() - 1, _chances(rarity)
    lines = ["mdp"]
    for k in range(count):
        s = f"s{k}"
        lines += [
            f"module link{k} {s} : [0..4] init 0;",
            f"[step] {s}=0 -> 1-{age:.12f}-{new:.12f}:({s}'=0)",
            f"  + {age:.12f}:({s}'=1) + {new:.12f}:({s}'=2);",
            f"[step] {s}=1 -> 1-{old:.12f}:({s}'=1) + {old:.12f}:({s}'=2);",
            f"[step] {s}=2 -> true; [step] {s}=2 -> ({s}'=3); [step] {s}=1|{s}=2 -> ({s}'=4);",
            f"[step] {s}=3 -> ({s}'=1); [step] {s}=4 -> ({s}'=0); endmodule",
        ]
    lines += ['rewards "cost"', *(f"s{k}=3 : 1; s{k}=4 : 2;" for k in range(count))]
    for index, cost in enumerate(costs):
        guard = "&".join(f"s{k}{'>=' if index >> k & 1 else '<'}2" for k in range(count))
        lines.append(f"{guard} : {cost:.12f};")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.prism").write_text("\n".join([*lines, "endrewards"]))
        program = stormpy.parse_prism_program(str(Path(folder, "model.prism")))
    (question,) = stormpy.parse_properties('R{"cost"}min=? [LRA]', program)
    model, runs = stormpy.build_model(program, [question]), []
    for environment in stormpy.Environment(), stormpy.environments.sound():
        started = time.perf_counter()
        result = stormpy.model_checking(model, question, environment=environment)
        runs.append((time.perf_counter() - started, result.get_value(model.initial_states[0])))
    return min(runs)


def _explicit(costs: np.ndarray, rarity: float) -> tuple:
    """One transition row per state-action pair, the pairs' states, and the states' costs."""
    from scipy import sparse

    count, (age, new, old) = len(costs).bit_length() - 1, _chances(rarity)
    rows = np.eye(5)[[0, 1, 4, 2, 3, 4, 1, 0]]
    rows[0, :3], rows[1, 1:3] = (1 - age - new, age, new), (1 - old, old)
    moves = functools.reduce(
        lambda a, b: sparse.kron(a, b, "csr"), [sparse.csr_array(rows)] * count
    )
    owners = [np.array([0, 1, 1, 2, 2, 2, 3, 4]) * 5 ** (count - 1 - k) for k in range(count)]
    states = np.indices([5] * count).reshape(count, -1).T
    paid = costs[(states >= 2) @ 2 ** np.arange(count)] + np.array([0, 0, 0, 1, 2])[states].sum(
        axis=1
    )
    moves.eliminate_zeros()
    return moves, functools.reduce(np.add.outer, owners).ravel(), paid


def mdpsolver(costs: np.ndarray, rarity: float, _: None) -> tuple[float, float]:
    """It reports no gain, so the cost is taken from one Bellman step on its values, untimed."""
    import mdpsolver as peer

    moves, owner, paid = _explicit(costs, rarity)
    rewards, chances, targets = ([[] for _ in paid] for _ in range(3))
    for pair, state in enumerate(owner.tolist()):
        span = slice(*moves.indptr[pair : pair + 2])
        rewards[state].append(-float(paid[state]))
        chances[state].append(moves.data[span].tolist())
        targets[state].append(moves.indices[span].tolist())
    runs = []
    for algorithm in "mpi", "vi":
        model = peer.model()
        model.mdp(rewards=rewards, tranMatProbs=chances, tranMatColumns=targets)
        model.solve(algorithm, TOLERANCE * costs[0], criterion="average")
        values, best = -np.array(model.getValueVector()), np.full(len(paid), np.inf)
        np.minimum.at(best, owner, moves @ values)
        runs.append((model.getRuntime() / 1000, float(np.median(paid + best - values))))
        del model
    return min(runs)


def highs_lp(costs: np.ndarray, rarity: float, _: None) -> tuple[float, float]:
    """The published linear program. The cost is NaN if the time limit came first."""
    from scipy import optimize, sparse

    moves, owner, paid = _explicit(costs, rarity)
    leave = sparse.csr_array((np.ones(len(owner)), (owner, np.arange(len(owner)))))
    matrix = sparse.vstack([np.ones((1, len(owner))), (leave - moves.T)[1:]], "csc")
    right = np.eye(1, len(paid))[0] * len(paid)
    found: list[float] = []

    def solve() -> None:
        answer = optimize.linprog(paid[owner], A_eq=matrix, b_eq=right, method="highs-ipm")
        found.append(answer.fun / len(paid))

    # HiGHS can run far past its own time limit, so it is left behind in a thread instead.
    solver, started = threading.Thread(target=solve, daemon=True), time.perf_counter()
    solver.start()
    solver.join(LP_SECONDS)
    return time.perf_counter() - started, found[0] if found else np.nan
