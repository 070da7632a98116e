"""Repair and replacement policies for infrastructure networks.

The names in `__all__` are the whole public interface. They load on first use, so that importing
netres, and `netres --help`, take no time.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from netres.analysis.advice import advise
    from netres.analysis.checking import check
    from netres.analysis.crew_sizes import crews
    from netres.analysis.criticality import criticality
    from netres.analysis.evaluation import evaluate, explain
    from netres.analysis.information import information
    from netres.analysis.policy import Policy, load_policy
    from netres.analysis.recovery import recovery
    from netres.analysis.scoring import score
    from netres.analysis.simulation import simulate
    from netres.analysis.solving import solve
    from netres.analysis.sweep import sweep
    from netres.analysis.upgrades import upgrades
    from netres.common.errors import InputError, SolverError
    from netres.common.results import Result
    from netres.main_job import write_report
    from netres.network import Network, network_from_graph, network_from_tables, read_network
    from netres.study.starters import init_study, write_example
    from netres.study.study import Study, load_study

__version__ = "0.1.0"

_HOMES = {
    "analysis.advice": ["advise"],
    "analysis.checking": ["check"],
    "analysis.crew_sizes": ["crews"],
    "analysis.criticality": ["criticality"],
    "analysis.evaluation": ["evaluate", "explain"],
    "analysis.information": ["information"],
    "analysis.policy": ["Policy", "load_policy"],
    "analysis.recovery": ["recovery"],
    "analysis.scoring": ["score"],
    "analysis.simulation": ["simulate"],
    "analysis.solving": ["solve"],
    "analysis.sweep": ["sweep"],
    "analysis.upgrades": ["upgrades"],
    "common.errors": ["InputError", "SolverError"],
    "common.results": ["Result"],
    "main_job": ["write_report"],
    "network": ["Network", "network_from_graph", "network_from_tables", "read_network"],
    "study.starters": ["init_study", "write_example"],
    "study.study": ["Study", "load_study"],
}

__all__ = [
    "InputError",
    "Network",
    "Policy",
    "Result",
    "SolverError",
    "Study",
    "advise",
    "check",
    "crews",
    "criticality",
    "evaluate",
    "explain",
    "information",
    "init_study",
    "load_policy",
    "load_study",
    "network_from_graph",
    "network_from_tables",
    "read_network",
    "recovery",
    "score",
    "simulate",
    "solve",
    "sweep",
    "upgrades",
    "write_example",
    "write_report",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"netres.{home}"), name)
    raise AttributeError(f"module 'netres' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
