"""Repair and replacement policies for infrastructure networks.

The names in `__all__` are the whole public interface. They load on first use, so that importing
netres, and `netres --help`, take no time.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from netres.analysis import ANALYSES
from netres.common.version import VERSION

# ruff: noqa: F401
if TYPE_CHECKING:  # Only so that editors can show the signatures.
    from netres.analysis.advise import advise
    from netres.analysis.check import check
    from netres.analysis.crews import crews
    from netres.analysis.criticality import criticality
    from netres.analysis.evaluate import evaluate
    from netres.analysis.explain import explain
    from netres.analysis.fit import fit
    from netres.analysis.information import information
    from netres.analysis.plan import plan
    from netres.analysis.recovery import recovery
    from netres.analysis.reliability import reliability
    from netres.analysis.restore import restore
    from netres.analysis.risk import risk
    from netres.analysis.score import score
    from netres.analysis.simulate import simulate
    from netres.analysis.solve import solve
    from netres.analysis.sweep import sweep
    from netres.analysis.upgrades import upgrades
    from netres.common.errors import InputError, SolverError
    from netres.common.results import Result
    from netres.network import Network, network_from_graph, network_from_tables, read_network
    from netres.report.writing import write_report
    from netres.solving.policy import Policy, load_policy
    from netres.study.starters import init_study, write_example
    from netres.study.study import Study, load_study

__version__ = VERSION

_HOMES = {
    "common.errors": ["InputError", "SolverError"],
    "common.results": ["Result"],
    "network": ["Network", "network_from_graph", "network_from_tables", "read_network"],
    "report.writing": ["write_report"],
    "solving.policy": ["Policy", "load_policy"],
    "study.starters": ["init_study", "write_example"],
    "study.study": ["Study", "load_study"],
} | {f"analysis.{name}": [name] for name in ANALYSES}

__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"netres.{home}"), name)
    raise AttributeError(f"module 'netres' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
