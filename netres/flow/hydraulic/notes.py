"""What the user is told about hydraulic prices: the method, and every reason for doubt."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import compress

import numpy as np

from netres.common.words import counted, figure, listed, percent
from netres.flow.hydraulic.losses import Losses
from netres.network.hydraulics import Hydraulics, pump_keywords

WORTH_A_WARNING = 1e-4
"""The share of demand that the intact network must lack to be called short of pressure."""


@dataclass
class Doubts:
    """Outages, by the ids of their components."""

    unconverged: set[str] = field(default_factory=set)
    draining: set[str] = field(default_factory=set)

    def sentences(self) -> Iterator[str]:
        if self.unconverged:
            names = sorted(self.unconverged, key=lambda name: (name.count(" + "), name))
            names = [
                x for x in names if " + " not in x or self.unconverged.isdisjoint(x.split(" + "))
            ]
            others = ", and of others that include these" * (len(names) < len(self.unconverged))
            yield (
                f"EPANET found no balance, even on retrying, for part of "
                f"{counted(len(names), 'outage')}: {listed(names, 30)}{others}. Those steps are "
                "given the larger of their last trial's loss and the step before's, so check these "
                "by hand."
            )
        if self.draining:
            yield (
                "Some tanks were still falling when the runs of these outages ended, so a very "
                f"long one may lose more than is charged: {listed(sorted(self.draining), 12)}."
            )


def method(losses: Losses) -> tuple[str, ...]:
    effort, starts = losses.effort, len(losses.effort.start_hours)
    sentences = [
        "Outages are run in EPANET 2.3, pressure-driven, with the file's patterns and controls: no "
        "operator starts a pump or opens a valve. Only unmet demand is priced: not fire flow, "
        "water age, energy or the leak itself. Bounds and gaps hold for these prices."
    ]
    if losses.simulator.tanks:
        when = f"a mean over {starts} times of day" if starts > 1 else "for one time of day only"
        sentences.append(
            "Time out of service is charged at the long-run rate of loss, once tanks have run "
            "down. Each failure is credited once with what tanks save during a prompt repair "
            f"({when}). Planned work gets no such credit. A tank that would last over "
            f"{effort.foresight} days is taken to hold. The credit depends on where the tanks are "
            "in their cycles, so a few percent of difference between two networks may be chance."
        )
    if losses.screened:
        sentences.append(
            "On a network this large, an outage is run over time only if a snapshot shows that it "
            "lowers pressure or drains a tank. Any other loses just the demand that it cuts off. "
            "Further links down are screened in the same way against the worst of them."
        )
    if effort.large:
        sentences.append("To save time, controls on tank levels may act up to an hour late.")
    return tuple(sentences)


def intact_faults(losses: Losses) -> Iterator[str]:
    baseline, simulator = losses.baseline, losses.simulator
    unmet, demand = baseline.deficit.sum(), baseline.demand.sum()
    if unmet > WORTH_A_WARNING * demand:
        worst = np.argsort(-baseline.deficit, kind="stable")
        names = [simulator.junctions[at] for at in worst if baseline.deficit[at] > unmet / 1000]
        remedy = (
            "That is most of the demand, so no advice from this study can be trusted. Check the "
            "file's pumps and elevations in EPANET first."
            if unmet > demand / 2
            else "An outage's loss is what it adds to this, but total costs include it, so lower "
            "that figure if these junctions are served well enough."
        )
        yield (
            f"With nothing down, the network is already short of pressure: "
            f"{figure(unmet, digits=3)} of {figure(demand, digits=4)} m3/h "
            f"({percent(round(unmet / demand, 5))}) goes unmet, most at {listed(names, 5)}. Full "
            f"supply is taken to need {simulator.model.pressure.full_from:.4g} m "
            f"(network.pressure). {remedy}"
        )
        if dry := list(compress(simulator.tank_names, baseline.dry)):
            yield (
                f"With nothing down, these tanks run dry within {baseline.end / 86_400:g} days: "
                f"{listed(dry)}. Check that the file's controls keep its pumps running."
            )
    if idle := _never_started(simulator.model):
        yield (
            f"Nothing in the file ever starts {counted(len(idle), 'pump')}: {listed(idle)}. Give "
            "any standby pump a control, or outages of the pumps that it would stand in for are "
            "priced too high."
        )
    if seconds := baseline.shortfall.unconverged:
        yield (
            f"With nothing down, EPANET finds no balance for {figure(seconds / 3600, digits=2)} of "
            f"{baseline.end / 3600:g} hours, so every price is in doubt. Check the model in EPANET."
        )


def _never_started(model: Hydraulics) -> list[str]:
    closed = {line.words[0] for line in model.rows("STATUS") if line.words[1].upper() == "CLOSED"}
    return [
        line.words[0]
        for line in model.rows("PUMPS")
        if line.words[0] in closed - model.actions.keys() and "PATT" not in pump_keywords(line)
    ]
