"""The network's equations linearised at EPANET's solution, for all steps of a run at once.

With B the incidence matrix, g the links' conductances and D the slopes of the outflows, an added head loss η and an
added outflow w change the heads by (BᵀgB + D) dH = Bᵀgη − w. That matrix is symmetric. A regulating valve breaks
the symmetry, so each gets a free extra flow u and one equation, solved through a small Schur complement.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import qdldl
from scipy.sparse import csc_matrix, csr_array

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics import leakage
from pressure_tool.hydraulics.headloss import link_slopes
from pressure_tool.hydraulics.leakage import Model
from pressure_tool.hydraulics.run import Run, State
from pressure_tool.network.model import LinkKind, Network

_REGULATOR_CONDUCTANCE = 0.1  # any ordinary value does: the valve's free flow makes up the rest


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


class Sparsity:
    """The sparsity of a network's matrix over some number of steps, and its reusable symbolic factorisation.

    It holds the numbers of one linearisation at a time, and belongs to one thread.
    """

    def __init__(self, network: Network, steps: int) -> None:
        size, links = network.junction_count, np.arange(network.link_count)
        start, end = network.start, network.end
        self.incidence = csr_array(
            (np.repeat([1.0, -1.0], len(links)), (np.concatenate([start, end]), np.tile(links, 2))),
            shape=(network.node_count, len(links)),
        )
        self.touching = abs(self.incidence)[:size]
        self.inner = np.flatnonzero((start < size) & (end < size))
        low, high = np.minimum(start, end)[self.inner], np.maximum(start, end)[self.inner]
        keys, places = np.unique(np.concatenate([high * size + low, np.arange(size) * (size + 1)]), return_inverse=True)
        block = np.arange(steps)[:, None]
        self._places = (places + block * len(keys)).ravel()
        counts = np.tile(np.bincount(keys // size, minlength=size), steps)
        self._matrix = csc_matrix(
            (
                np.zeros(steps * len(keys)),
                (keys % size + block * size).ravel(),
                np.concatenate([[0], np.cumsum(counts)]),
            ),
            shape=(steps * size, steps * size),
        )
        self._factors: qdldl.Solver | None = None
        self._loaded: Floats | None = None

    def assemble(self, off_diagonal: Floats, diagonal: Floats) -> Floats:
        entries = np.concatenate([off_diagonal[:, self.inner], diagonal], axis=1)
        return np.bincount(self._places, entries.ravel(), self._matrix.nnz).astype(float, copy=False)

    def solve(self, entries: Floats, right_side: Floats) -> Floats:
        if self._factors is None or entries is not self._loaded:
            self._matrix.data = self._loaded = entries
            try:
                if self._factors is None:
                    self._factors = qdldl.Solver(self._matrix, upper=True)
                else:
                    self._factors.update(self._matrix, upper=True)
            except (RuntimeError, ValueError) as error:
                self._factors = None
                raise SolverError("The network's equations are singular at EPANET's solution.") from error
        return self._factors.solve(right_side.ravel()).reshape(right_side.shape)


class Linearisation:
    """Valid while no link changes its state. `regulators` replace whatever their links do in the file."""

    def __init__(
        self, model: Model, run: Run, regulators: Sequence[Regulator] = (), sparsity: Sparsity | None = None
    ) -> None:
        self.run, self._network = run, model.network
        network = model.network
        self._sparsity = sparsity = sparsity or Sparsity(network, len(run))
        self._given = len(regulators)
        regulators = [*regulators, *_own_regulators(run, {regulator.link for regulator in regulators})]
        self._links = np.array([regulator.link for regulator in regulators], int)
        self._nodes = np.array([regulator.node for regulator in regulators], int)
        self._active = np.zeros((len(run), len(regulators)), bool)
        self._per_flow = np.zeros(self._active.shape)
        dry = np.isnan(run.head_m)
        live = ~(dry[:, network.start] | dry[:, network.end])
        for place, regulator in enumerate(regulators):
            self._active[:, place] = regulator.active & live[:, regulator.link]
            self._per_flow[:, place] = regulator.per_flow

        self.conductance = np.where(live & (run.state > State.CLOSED), 1 / link_slopes(run), 0.0)
        self.conductance[:, self._links] = np.where(
            self._active, _REGULATOR_CONDUCTANCE, self.conductance[:, self._links]
        )
        self._lossy = self.conductance.copy()  # a loss added beside a regulating valve is absorbed by it
        self._lossy[:, self._links] *= ~self._active

        self.leak_slope, coupling = leakage.slopes(model, run.pressure_m)
        off_diagonal = -self.conductance
        diagonal = self._sum_at_junctions(self.conductance) + self.leak_slope + _demand_slope(run) + 1e-10
        if coupling is not None:
            coupling *= live
            beside_source = (network.start >= network.junction_count) | (network.end >= network.junction_count)
            off_diagonal += coupling
            diagonal += self._sum_at_junctions(coupling * (1 + beside_source))
            self.leak_slope = self.leak_slope + self._sum_at_junctions(2 * coupling)
        self._entries = sparsity.assemble(off_diagonal, diagonal + dry[:, : network.junction_count])
        self._inverse_schur = self._schur()

    def _sum_at_junctions(self, by_link: Floats) -> Floats:
        return (self._sparsity.touching @ by_link.T).T

    def _net_outflow(self, flow: Floats) -> Floats:
        return (self._sparsity.incidence @ flow.T).T

    def _across(self, head: Floats, links: Ints | slice = slice(None)) -> Floats:
        return head[:, self._network.start[links]] - head[:, self._network.end[links]]

    def _solve(self, inflow: Floats) -> Floats:
        """Heads at all nodes for inflows at all nodes. Tanks and reservoirs take theirs and keep their level."""
        count = self._network.junction_count
        head = np.zeros(inflow.shape)
        head[:, :count] = self._sparsity.solve(self._entries, inflow[:, :count])
        return head

    def _valve_outflow(self, flow: Floats) -> Floats:
        outflow = np.zeros(self.run.head_m.shape)
        np.add.at(outflow.T, self._network.start[self._links], flow.T)
        np.subtract.at(outflow.T, self._network.end[self._links], flow.T)
        return outflow

    def _held(self, head: Floats) -> Floats:
        return head[:, self._nodes] + self._per_flow * _REGULATOR_CONDUCTANCE * self._across(head, self._links)

    def _schur(self) -> Floats:
        steps, count = self._active.shape
        schur = np.zeros((steps, count, count))
        for place, link in enumerate(self._links):
            unit = np.zeros(self.run.head_m.shape)
            unit[:, self._network.start[link]], unit[:, self._network.end[link]] = -1.0, 1.0
            schur[:, :, place] = self._held(self._solve(unit))
        schur += self._per_flow[:, :, None] * np.eye(count)
        both = self._active[:, :, None] & self._active[:, None, :]
        return np.linalg.pinv(schur * both, rcond=1e-11) * both if count else schur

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
        count = self._network.junction_count
        inflow, fixed = np.zeros(self.run.head_m.shape), np.zeros(self.run.head_m.shape)
        pushed: Floats | float = 0.0
        if outflow is not None:
            inflow[:, :count] -= outflow * ~np.isnan(self.run.pressure_m)
        if head_loss is not None:
            pushed = self._lossy * head_loss
            inflow += self._net_outflow(self._lossy * head_loss)
        if source_head is not None:
            fixed[:, count:] = source_head
            inflow -= self._net_outflow(self.conductance * self._across(fixed))
        head = self._solve(inflow) + fixed if inflow.any() else fixed
        extra = np.zeros(self._active.shape)
        if len(self._links):
            miss = -self._held(head)
            if setpoint is not None:
                miss[:, : self._given] += setpoint
            extra = (self._inverse_schur @ miss[:, :, None])[:, :, 0]
            head = head - self._solve(self._valve_outflow(extra))
        flow = self.conductance * self._across(head) - pushed
        flow[:, self._links] += extra
        return Change(head, flow)

    def gradient(self, head_weights: Floats, flow_weights: Floats | None = None) -> Gradient:
        """One adjoint solve: how Σ weights × heads (by junction) and flows responds to a change anywhere."""
        count = self._network.junction_count
        weights = np.zeros(self.run.head_m.shape)
        weights[:, :count] = head_weights
        on_flows = np.zeros(self.conductance.shape)
        if flow_weights is not None:
            on_flows += flow_weights
            weights += self._net_outflow(self.conductance * on_flows)
        adjoint = self._solve(weights)
        if len(self._links):
            miss = on_flows[:, self._links] - self._across(adjoint, self._links)
            dual = (miss[:, None, :] @ self._inverse_schur)[:, 0]
            pull = self._valve_outflow(dual * self._per_flow * _REGULATOR_CONDUCTANCE)
            np.add.at(pull.T, self._nodes, dual.T)
            adjoint -= self._solve(pull)
        by_outflow = -adjoint[:, :count] * ~np.isnan(self.run.pressure_m)
        return Gradient(by_outflow, self._lossy * (self._across(adjoint) - on_flows))


def _own_regulators(run: Run, replaced: set[int]) -> list[Regulator]:
    network = run.network
    return [
        Regulator(link, int(held[link]), run.state[:, link] == State.ACTIVE)
        for kind, held in ((LinkKind.PRV, network.end), (LinkKind.PSV, network.start))
        for link in network.links_of_kind(kind)
        if link not in replaced and (run.state[:, link] == State.ACTIVE).any()
    ]


def _demand_slope(run: Run) -> Floats | float:
    settings = run.network.settings
    if not settings.pressure_driven:
        return 0.0
    above = run.pressure_m - settings.no_flow_pressure_m
    partial = (run.required > 0) & (above > 0) & (run.pressure_m < settings.required_pressure_m)
    return np.where(partial, settings.demand_exponent * run.delivered / np.fmax(above, 1e-6), 0.0)
