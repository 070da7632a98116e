"""Outages of a stated length from the file's time 0, as a modeller would run them."""

import numpy as np

from netres.flow.hydraulic.baseline import Baseline, days
from netres.flow.hydraulic.screening import Screen
from netres.flow.hydraulic.simulation import HOUR, Shutdown, Simulator
from netres.flow.hydraulic.topology import Topology
from netres.network.hydraulics import Hydraulics

SCREENED_FROM = 500
"""Links. Below this, a day's run of every outage takes only some seconds."""


class FixedOutages:
    """Outages that last `seconds`, in steps of at most `step` seconds."""

    def __init__(self, model: Hydraulics, seconds: int, step: int) -> None:
        self.simulator = simulator = Simulator(model, step)
        self.topology = Topology(simulator)
        self.baseline = Baseline(simulator, np.ones(len(simulator.junctions)), 0, seconds)
        screened = len(simulator.links) >= SCREENED_FROM
        self.screen = Screen(simulator, self.baseline, max(seconds / HOUR, 24), screened)

    def volume(self, shutdown: Shutdown) -> tuple[float, int]:
        """The m3 lost, which can be negative, and the seconds with no balance."""
        baseline, cut = self.baseline, self.topology.cut_off(shutdown)
        if self.screen.needs_run(shutdown, cut):
            return self.run_in_full(shutdown)
        return float(baseline.delivered[cut.junctions].sum() * baseline.hours), 0

    def run_in_full(self, shutdown: Shutdown) -> tuple[float, int]:
        """As `volume`, with no screening."""
        baseline, unmet, unconverged = self.baseline, 0.0, 0
        with self.simulator.run(shutdown, self.simulator.initial) as run:
            for stretch in map(run.until, days(0, baseline.end)):
                unmet += stretch.hours @ stretch.deficits.sum(axis=1)
                unconverged += stretch.unconverged
        return float(unmet - baseline.deficit.sum() * baseline.hours), unconverged
