"""How each row of the readings responds to a change anywhere, at one solution: an adjoint solve for each gauge."""

from dataclasses import dataclass

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.sensitivity import Linearisation
from pressure_tool.studies.calibrate.search.averages import Bins
from pressure_tool.studies.calibrate.search.inlets import Inlet, sets_its_head


@dataclass(frozen=True, eq=False)
class Responses:
    bins: Bins
    run: Run
    to_outflow: Floats  # by row and junction
    to_head_loss: Floats  # by row and link

    @classmethod
    def of(cls, bins: Bins, linear: Linearisation) -> "Responses":
        network = linear.run.network
        to_outflow = np.empty((len(bins.bin_of), network.junction_count))
        to_head_loss = np.empty((len(bins.bin_of), network.link_count))
        for gauge, signature in enumerate(bins.survey.gauges.signatures(linear)):
            rows = np.flatnonzero(bins.gauge_of == gauge)
            to_outflow[rows] = signature.outflow[bins.bin_of[rows]]
            to_head_loss[rows] = signature.head_loss[bins.bin_of[rows]]
        return cls(bins, linear.run, to_outflow, to_head_loss)

    def to_each_outflow(self, outflow: Floats) -> Floats:
        """By row and junction, for outflows by bin and junction."""
        response = outflow[self.bins.bin_of]
        response *= self.to_outflow
        return response

    def to_all_outflows(self, outflow: Floats) -> Floats:
        """One column."""
        return self.to_each_outflow(outflow).sum(axis=1, keepdims=True)

    def to_each_loss(self, loss_m: Floats, links: Ints) -> Floats:
        """By row and one of these links, for losses by bin and such a link."""
        response = self.to_head_loss.take(links, axis=1)
        response *= loss_m[self.bins.bin_of]
        return response

    def to_inlet(self, inlet: Inlet) -> Floats:
        """By row, for one metre more. That acts as one metre less of loss in each link that leaves its node."""
        network = self.run.network
        links = [link for link in network.links_at(inlet.node) if link != inlet.link]
        outwards = np.where(network.start[links] == inlet.node, 1.0, -1.0)
        gauges = self.bins.survey.gauges
        is_at_the_node = gauges.is_logger & [gauges[gauge].index == inlet.node for gauge in range(len(gauges))]
        response = is_at_the_node[self.bins.gauge_of] - self.to_head_loss[:, links] @ outwards
        return response * sets_its_head(self.run, inlet)[self.bins.bin_of]
