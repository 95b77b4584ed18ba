"""Policies whose settings follow a measurement: the valve's own flow, or the pressure at a remote node."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics.feedback import Feedback, FlowTable, Law, RemoteTarget
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.solver import Solver
from pressure_tool.network.edits import SetValve
from pressure_tool.network.model import Network
from pressure_tool.network.valves import Site, valve_id
from pressure_tool.search.valves.policy import Holding
from pressure_tool.search.valves.problem import Load


@dataclass(frozen=True, eq=False)
class _FeedbackPolicy(ABC):
    network: Network
    sites: tuple[Site, ...]
    first_settings_m: tuple[float, ...]  # where the controllers stand when they are switched on

    @abstractmethod
    def laws(self, heads: Floats) -> Sequence[Law]: ...

    def run(self, solver: Solver, load: Load, heads: Floats) -> Run:
        feedback = Feedback(self.sites, self.laws(np.round(heads, 4)), self.first_settings_m)
        if load.instants:
            return solver.solve(load.instants, feedback)
        return solver.run(feedback, load.demand_factor)

    def settings(self, heads: Floats, run: Run) -> list[SetValve]:
        """Plain EPANET has no such controllers, so it gets the settings that they arrived at, step by step."""
        edits = []
        for site, series in zip(self.sites, run.valve_setting_m.T, strict=True):
            changes = tuple(
                (int(run.time_s[step]), float(series[step])) for step in np.flatnonzero(np.diff(series)) + 1
            )
            edits.append(SetValve(valve_id(self.network, site), float(series[0]), changes, daily=False))
        return edits


@dataclass(frozen=True, eq=False)
class FlowModulation(_FeedbackPolicy):
    """The variables are each valve's outlet heads at its flows, valve after valve."""

    flows: tuple[Floats, ...]
    steepest: tuple[float, ...]  # m per m³/s

    def _parts(self) -> list[slice]:
        ends = np.cumsum([len(flows) for flows in self.flows])
        return [slice(end - len(flows), end) for end, flows in zip(ends, self.flows, strict=True)]

    @property
    def lowest(self) -> Floats:
        return self.level([site.elevation_m for site in self.sites])

    def level(self, heads: Sequence[float]) -> Floats:
        """The variables of tables that hold these outlet heads at any flow."""
        return np.repeat(heads, [len(flows) for flows in self.flows]).astype(float)

    def laws(self, heads: Floats) -> list[FlowTable]:
        return [
            FlowTable(flows, np.maximum.accumulate(heads[part]))
            for flows, part in zip(self.flows, self._parts(), strict=True)
        ]

    def holding(self, run: Run, heads: Floats) -> Holding:
        weights, slope = np.zeros((len(run), len(self.sites), len(heads))), np.zeros((len(run), len(self.sites)))
        for valve, (site, flows, part) in enumerate(zip(self.sites, self.flows, self._parts(), strict=True)):
            flow = site.direction * run.flow[:, site.link]
            weights[:, valve, part] = np.column_stack([np.interp(flow, flows, unit) for unit in np.eye(len(flows))])
            slopes = np.concatenate([[0.0], np.diff(heads[part]) / np.diff(flows), [0.0]])
            slope[:, valve] = slopes[np.searchsorted(flows, flow)]
        return Holding(weights, [None] * len(self.sites), slope)

    def rules(self) -> tuple[Floats, Floats]:
        unit = np.eye(len(self.lowest))
        rises = np.concatenate([np.diff(unit[part], axis=0) for part in self._parts()])
        most = np.concatenate([np.diff(flows) * limit for flows, limit in zip(self.flows, self.steepest, strict=True)])
        return np.concatenate([rises, -rises]), np.concatenate([np.zeros(len(most)), -most])


@dataclass(frozen=True, eq=False)
class RemoteControl(_FeedbackPolicy):
    """The variables are the heads held at the remote nodes. A valve without one holds its own outlet."""

    nodes: tuple[int | None, ...]

    @property
    def lowest(self) -> Floats:
        elevation = self.network.elevation_m
        return np.array(
            [
                site.elevation_m if node is None else elevation[node]
                for site, node in zip(self.sites, self.nodes, strict=True)
            ]
        )

    def laws(self, heads: Floats) -> list[Law]:
        return [
            FlowTable(np.zeros(1), np.array([head])) if node is None else RemoteTarget(node, head)
            for node, head in zip(self.nodes, heads.tolist(), strict=True)
        ]

    def holding(self, run: Run, heads: Floats) -> Holding:
        return Holding(np.tile(np.eye(len(heads)), (len(run), 1, 1)), self.nodes)

    def rules(self) -> tuple[Floats, Floats]:
        return np.zeros((0, len(self.sites))), np.zeros(0)
