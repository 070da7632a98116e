"""One module per question, each named like its function and its command.

Publishing an analysis is adding its name here. That gives it `netres.NAME`, the command
`netres NAME` and, if its module declares a `SECTION`, a part of the report.
"""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from netres.analysis.presentation import Section

ANALYSES = (
    "check",
    "score",
    "criticality",
    "solve",
    "reliability",
    "advise",
    "explain",
    "evaluate",
    "simulate",
    "crews",
    "upgrades",
    "information",
    "recovery",
    "restore",
    "risk",
    "fit",
    "plan",
    "sweep",
)
"""In the order of `netres --help` and of the report."""


def module_of(name: str) -> ModuleType:
    """The module of a published analysis, which is loaded only when it is asked for."""
    return import_module(f"{__name__}.{name}")


def report_sections() -> "dict[str, Section]":
    """The part of the report that each analysis declares, if it has one."""
    return {x: module_of(x).SECTION for x in ANALYSES if hasattr(module_of(x), "SECTION")}
