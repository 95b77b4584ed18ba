"""The network's equations linearised at EPANET's solution, for all steps of a run at once.

With B the incidence matrix, g the links' conductances and D the slopes of the outflows, an added head loss η and an
added outflow w change the heads by (BᵀgB + D) dH = Bᵀgη − w. That matrix is symmetric. A regulating valve breaks
the symmetry, so each gets a free extra flow u and one equation, solved through a small Schur complement.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.hydraulics import leakage
from pressure_tool.hydraulics.headloss import LEAST_SLOPE, link_slopes, pipe_loss
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.run import Run, State
from pressure_tool.hydraulics.sparsity import Sparsity
from pressure_tool.network.model import LinkKind
from pressure_tool.network.valves import Site

_REGULATOR_CONDUCTANCE = 0.1  # any ordinary value does: the valve's free flow makes up the rest
_LEAST_DIAGONAL = 1e-10  # m³/s per m; keeps the matrix regular where nothing else ties a head
_SCHUR_CUTOFF = 1e-11  # smaller singular values, relative to the largest, are valves that hold the same thing
_LEAST_DRIVING_PRESSURE_M = 1e-6  # the slope of pressure-driven demand is infinite at none


@dataclass(frozen=True, eq=False)
class Regulator:
    """A valve that, in the steps where it is active, holds (head at `node`) + `per_flow` × (flow in its link)."""

    link: int
    node: int
    active: Flags
    per_flow: Floats | float = 0.0


class Change(NamedTuple):
    head_m: Floats  # by step and node
    flow: Floats  # by step and link


class Gradient(NamedTuple):
    """The derivatives of one weighted sum of heads and flows, by step."""

    outflow: Floats  # by junction
    head_loss: Floats  # by link, in its drawn direction


class Linearisation:
    """Valid while no link changes its state. `regulators` replace whatever their links do in the file.

    `conductance` is d(flow) / d(head loss) by step and link, and `leak_slope` d(leakage) / d(pressure) by step and
    junction. After edits, `model` is the solver's.
    """

    def __init__(
        self, model: Model, run: Run, regulators: Sequence[Regulator] = (), sparsity: Sparsity | None = None
    ) -> None:
        network = model.network
        self.run = run
        self._network = network
        self._sparsity = sparsity or Sparsity(network, len(run))
        self._given_regulators = len(regulators)

        cut_off = np.isnan(run.head_m)
        supplied_links = ~(cut_off[:, network.start] | cut_off[:, network.end])
        replaced = {regulator.link for regulator in regulators}
        self._tabulate([*regulators, *_own_regulators(run, replaced)], supplied_links)
        self._find_conductances(supplied_links)
        self._assemble(model, cut_off, supplied_links)
        self._inverse_schur = self._invert_schur()

    def respond(
        self,
        *,
        outflow: Floats | None = None,
        head_loss: Floats | None = None,
        setpoint: Floats | None = None,
        source_head: Floats | None = None,
    ) -> Change:
        """The response to small changes by junction, link, given regulator, and tank or reservoir.

        Each argument has a row for each step, or one row for all.
        """
        junctions = self._network.junction_count
        inflow = np.zeros(self.run.head_m.shape)
        head = np.zeros(self.run.head_m.shape)
        held_back: Floats | float = 0.0  # the flow that the added losses stop while the heads stay
        if outflow is not None:
            inflow[:, :junctions] -= outflow * ~np.isnan(self.run.pressure_m)
        if head_loss is not None:
            held_back = self._loss_conductance * head_loss
            inflow += self._net_outflow(self._loss_conductance * head_loss)
        if source_head is not None:
            head[:, junctions:] = source_head
            inflow -= self._net_outflow(self.conductance * self._drop(head))
        if inflow.any():
            head = self._solve(inflow) + head

        # Each regulator passes the extra flow that restores what it holds.
        extra_flow = np.zeros(self._active.shape)
        if len(self._links):
            miss = -self._held(head)
            if setpoint is not None:
                miss[:, : self._given_regulators] += setpoint
            extra_flow = (self._inverse_schur @ miss[:, :, None])[:, :, 0]
            head = head - self._solve(self._valve_outflow(extra_flow))

        flow = self.conductance * self._drop(head) - held_back
        flow[:, self._links] += extra_flow
        return Change(head, flow)

    def gradient(self, head_weights: Floats, flow_weights: Floats | None = None) -> Gradient:
        """One adjoint solve: how Σ weights × heads (by junction) and flows responds to a change anywhere."""
        junctions = self._network.junction_count
        on_heads = np.zeros(self.run.head_m.shape)
        on_heads[:, :junctions] = head_weights
        on_flows = np.zeros(self.conductance.shape)
        if flow_weights is not None:
            on_flows += flow_weights
            on_heads += self._net_outflow(self.conductance * on_flows)
        adjoint = self._solve(on_heads)

        # The transpose of the regulators' part in `respond`.
        if len(self._links):
            miss = on_flows[:, self._links] - self._drop(adjoint, self._links)
            dual = (miss[:, None, :] @ self._inverse_schur)[:, 0]
            pull = self._valve_outflow(dual * self._per_flow * _REGULATOR_CONDUCTANCE)
            np.add.at(pull.T, self._nodes, dual.T)
            adjoint -= self._solve(pull)

        return Gradient(
            outflow=-adjoint[:, :junctions] * ~np.isnan(self.run.pressure_m),
            head_loss=self._loss_conductance * (self._drop(adjoint) - on_flows),
        )

    def _tabulate(self, regulators: Sequence[Regulator], supplied_links: Flags) -> None:
        """The regulators as arrays: by regulator, and by step and regulator."""
        self._links = np.array([regulator.link for regulator in regulators], int)
        self._nodes = np.array([regulator.node for regulator in regulators], int)
        self._active = np.zeros((len(self.run), len(regulators)), bool)
        self._per_flow = np.zeros(self._active.shape)
        for column, regulator in enumerate(regulators):
            self._active[:, column] = regulator.active & supplied_links[:, regulator.link]
            self._per_flow[:, column] = regulator.per_flow

    def _find_conductances(self, supplied_links: Flags) -> None:
        carries_flow = supplied_links & (self.run.state > State.CLOSED)
        conductance = np.where(carries_flow, 1 / link_slopes(self.run), 0.0)
        conductance[:, self._links] = np.where(self._active, _REGULATOR_CONDUCTANCE, conductance[:, self._links])
        self.conductance = conductance

        # A loss added beside a regulating valve is absorbed by it.
        self._loss_conductance = conductance.copy()
        self._loss_conductance[:, self._links] *= ~self._active

    def _assemble(self, model: Model, cut_off: Flags, supplied_links: Flags) -> None:
        """The entries of BᵀgB + D."""
        network = self._network
        junctions = network.junction_count
        self.leak_slope, coupling = leakage.slopes(model.network, model.leakage, self.run.pressure_m)
        off_diagonal = -self.conductance
        diagonal = self._at_junctions(self.conductance) + self.leak_slope + demand_slope(self.run) + _LEAST_DIAGONAL

        if coupling is not None:
            coupling *= supplied_links
            beside_source = (network.start >= junctions) | (network.end >= junctions)
            times_counted = np.where(beside_source, 2, 1)  # a junction's pressure, in its pipe's mean
            off_diagonal += coupling
            diagonal += self._at_junctions(coupling * times_counted)
            self.leak_slope = self.leak_slope + self._at_junctions(2 * coupling)

        # A junction that is cut off gets an equation of its own, with a one on the diagonal.
        self._entries = self._sparsity.assemble(off_diagonal, diagonal + cut_off[:, :junctions])

    def _invert_schur(self) -> Floats:
        """By step: the regulators' extra flows for a unit change in what each holds. Zero for those not active."""
        steps, count = self._active.shape
        schur = np.zeros((steps, count, count))
        if not count:
            return schur
        for column, link in enumerate(self._links):
            unit_flow = np.zeros(self.run.head_m.shape)
            unit_flow[:, self._network.start[link]] = -1.0
            unit_flow[:, self._network.end[link]] = 1.0
            schur[:, :, column] = self._held(self._solve(unit_flow))
        schur += self._per_flow[:, :, None] * np.eye(count)

        both_active = self._active[:, :, None] & self._active[:, None, :]
        return np.linalg.pinv(schur * both_active, rcond=_SCHUR_CUTOFF) * both_active

    def _at_junctions(self, by_link: Floats) -> Floats:
        """The sum over the links at each junction."""
        return (self._sparsity.touching @ by_link.T).T

    def _net_outflow(self, flow: Floats) -> Floats:
        """By node, from flows by link."""
        return (self._sparsity.incidence @ flow.T).T

    def _valve_outflow(self, flow: Floats) -> Floats:
        """By node, from flows by regulator."""
        outflow = np.zeros(self.run.head_m.shape)
        np.add.at(outflow.T, self._network.start[self._links], flow.T)
        np.subtract.at(outflow.T, self._network.end[self._links], flow.T)
        return outflow

    def _drop(self, head: Floats, links: Ints | slice = slice(None)) -> Floats:
        return head[:, self._network.start[links]] - head[:, self._network.end[links]]

    def _held(self, head: Floats) -> Floats:
        """The change in what each regulator holds, before any extra flow."""
        return head[:, self._nodes] + self._per_flow * _REGULATOR_CONDUCTANCE * self._drop(head, self._links)

    def _solve(self, inflow: Floats) -> Floats:
        """Heads at all nodes for inflows at all nodes. Tanks and reservoirs take theirs and keep their level."""
        junctions = self._network.junction_count
        head = np.zeros(inflow.shape)
        head[:, :junctions] = self._sparsity.solve(self._entries, inflow[:, :junctions])
        return head


def _own_regulators(run: Run, replaced: set[int]) -> list[Regulator]:
    """The model's PRVs and PSVs that are active at some step."""
    network = run.network
    regulators = []
    for kind, held_node in ((LinkKind.PRV, network.end), (LinkKind.PSV, network.start)):
        for link in network.links_of_kind(kind):
            regulators.append(Regulator(link, int(held_node[link]), run.state[:, link] == State.ACTIVE))
    regulators += [_added_regulator(run, site) for site in run.added_valves]
    return [regulator for regulator in regulators if regulator.link not in replaced and regulator.active.any()]


def _added_regulator(run: Run, site: Site) -> Regulator:
    """A valve at its pipe's upstream end holds the head at the far end plus the loss in the pipe."""
    per_flow = np.full(len(run), LEAST_SLOPE)
    if not site.at_far_end:
        _, slope = pipe_loss(run.network, run.flow, np.array([site.link]))
        per_flow += slope[:, 0]
    is_active = run.state[:, site.link] == State.ACTIVE
    return Regulator(site.link, site.downstream, is_active, site.direction * per_flow)


def demand_slope(run: Run) -> Floats | float:
    """d(delivered) / d(pressure), by step and junction."""
    settings = run.network.settings
    if not settings.pressure_driven:
        return 0.0
    driving_m = run.pressure_m - settings.no_flow_pressure_m
    partly_served = (run.required > 0) & (driving_m > 0) & (run.pressure_m < settings.required_pressure_m)
    slope = settings.demand_exponent * run.delivered / np.fmax(driving_m, _LEAST_DRIVING_PRESSURE_M)
    return np.where(partly_served, slope, 0.0)
