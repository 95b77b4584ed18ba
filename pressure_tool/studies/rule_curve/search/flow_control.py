"""Flow modulation: each valve's outlet head rises with its own flow, by a table whose heads are tuned."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics.feedback import FlowTable
from pressure_tool.hydraulics.run import Run
from pressure_tool.network.valves import Site
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.time_budget import TimeBudget
from pressure_tool.search.valves.design import Design
from pressure_tool.search.valves.policy import Holding
from pressure_tool.search.valves.problem import Problem
from pressure_tool.search.valves.response import Response
from pressure_tool.search.valves.tuning import tune
from pressure_tool.studies.rule_curve.search.feedback_policy import FEEDBACK_PRECISION, FeedbackPolicy, fixed_settings_m

_POINTS = 6  # of a table, spread over the flows of normal demand
_FURTHER_POINT_FACTOR = 1.02  # a safety load gets a point of its own if its flow exceeds the normal peak times this
_FLOW_DECIMALS = 5  # in m³/s, so to 0.01 L/s

_MOST_LOOP_GAIN = 0.7  # above 1, a rise in setting draws the flow that calls for a further rise
_RESPONSE_QUANTILE = 0.9  # the loop gain is kept at this share of the steps at which the valve throttles

# How far a valve's flow moves with a metre of setting, in m³/s.
_IDLE_FLOW_PER_M = 1.0  # taken for a valve that never throttles, which leaves its table almost level
_LEAST_FLOW_PER_M = 1e-6  # keeps the steepest slope finite


@dataclass(frozen=True, eq=False, kw_only=True)
class FlowModulation(FeedbackPolicy):
    """The variables are each valve's outlet heads at its flows, valve after valve."""

    flows: tuple[Floats, ...]  # by valve: the points of its table, rising
    steepest_slopes: tuple[float, ...]  # by valve, in metres per m³/s

    @property
    def lowest(self) -> Floats:
        """A setting of zero: the head is the outlet's elevation."""
        return self.level_tables([site.elevation_m for site in self.sites])

    def level_tables(self, outlet_heads_m: Sequence[float]) -> Floats:
        """The variables of tables that hold these outlet heads at any flow."""
        points_by_valve = [len(flows) for flows in self.flows]
        return np.repeat(outlet_heads_m, points_by_valve).astype(float)

    def laws(self, heads: Floats) -> list[FlowTable]:
        """A head that lies below the one before it is raised, so that no table falls."""
        return [
            FlowTable(flows, np.maximum.accumulate(heads[variables]))
            for flows, variables in zip(self.flows, self._variables_by_valve(), strict=True)
        ]

    def holding(self, run: Run, heads: Floats) -> Holding:
        weights = np.zeros((len(run), len(self.sites), len(heads)))
        slope = np.zeros((len(run), len(self.sites)))
        for valve, variables in enumerate(self._variables_by_valve()):
            flow = _flow_through(self.sites[valve], run)
            weights[:, valve, variables] = _interpolation_weights(self.flows[valve], flow)
            slope[:, valve] = _slope_at(self.flows[valve], heads[variables], flow)
        return Holding(weights=weights, remote=[None] * len(self.sites), slope=slope)

    def rules(self) -> tuple[Floats, Floats]:
        """From each point to the next, a table neither falls nor rises by more than its steepest slope."""
        unit = np.eye(len(self.lowest))
        rises = np.concatenate([np.diff(unit[variables], axis=0) for variables in self._variables_by_valve()])
        most_rise_m = np.concatenate(
            [np.diff(flows) * slope for flows, slope in zip(self.flows, self.steepest_slopes, strict=True)]
        )
        least_rise_m = np.zeros(len(most_rise_m))
        return np.concatenate([rises, -rises]), np.concatenate([least_rise_m, -most_rise_m])

    def _variables_by_valve(self) -> list[slice]:
        ends = np.cumsum([len(flows) for flows in self.flows])
        return [slice(end - len(flows), end) for end, flows in zip(ends, self.flows, strict=True)]


def _flow_through(site: Site, run: Run) -> Floats:
    """By step, from the valve's inlet to its outlet."""
    return site.direction * run.flow[:, site.link]


def _interpolation_weights(table_flows: Floats, flow: Floats) -> Floats:
    """By step and point of the table: that point's share in the outlet head."""
    return np.column_stack([np.interp(flow, table_flows, one_point) for one_point in np.eye(len(table_flows))])


def _slope_at(table_flows: Floats, table_heads_m: Floats, flow: Floats) -> Floats:
    """By step, in metres per m³/s. A table is level beyond its ends."""
    between_points = np.diff(table_heads_m) / np.diff(table_flows)
    slopes = np.concatenate([[0.0], between_points, [0.0]])
    return slopes[np.searchsorted(table_flows, flow)]


def design_flow_control(
    solver: SearchSolver, problem: Problem, fixed: Design, time_budget: TimeBudget
) -> Design | None:
    """Starts from level tables, which are the fixed settings. None where the controllers do not come to rest."""
    sites = fixed.policy.sites
    policy = FlowModulation(
        network=problem.model.network,
        sites=sites,
        first_settings_m=fixed_settings_m(fixed),
        flows=tuple(_table_flows(site, fixed.outcome.runs) for site in sites),
        steepest_slopes=_steepest_stable_slopes(solver, problem, fixed),
    )
    heads = policy.level_tables(fixed.heads.tolist())
    return tune(solver, problem, policy, heads, time_budget, FEEDBACK_PRECISION)


def _table_flows(site: Site, runs: Sequence[Run]) -> Floats:
    """Evenly over the flows of normal demand, which is the first run, then the peaks of the safety loads."""
    normal, *in_safety_loads = [np.maximum(_flow_through(site, run), 0.0) for run in runs]
    flows = np.linspace(normal.min(), normal.max(), _POINTS).tolist()
    for flow in in_safety_loads:
        if flow.max() > _FURTHER_POINT_FACTOR * normal.max():
            flows.append(flow.max())
    return np.unique(np.round(flows, _FLOW_DECIMALS))


def _steepest_stable_slopes(solver: SearchSolver, problem: Problem, fixed: Design) -> tuple[float, ...]:
    """By valve. The loop gain is the table's slope times the flow that a metre on all the settings can draw."""
    response = Response(solver, problem, fixed.policy, fixed.heads, fixed.outcome)
    flow_per_m = np.abs(response.flow_rows()).sum(axis=2)  # by step and valve

    slopes = []
    for valve in range(len(fixed.policy.sites)):
        while_throttling = flow_per_m[response.active[:, valve], valve]
        high_flow_per_m = _IDLE_FLOW_PER_M
        if len(while_throttling):
            high_flow_per_m = np.quantile(while_throttling, _RESPONSE_QUANTILE)
        slopes.append(_MOST_LOOP_GAIN / max(high_flow_per_m, _LEAST_FLOW_PER_M))
    return tuple(slopes)
