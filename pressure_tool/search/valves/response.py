"""How pressures, tanks and valves respond to the variables of a policy, near one of its outcomes."""

from collections.abc import Iterator
from copy import copy
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.hydraulics.headloss import LEAST_SLOPE, pipe_loss
from pressure_tool.hydraulics.sensitivity import Change, Linearisation, Regulator
from pressure_tool.search.harm.loss_slopes import LossSlopes
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.valves import tank_levels
from pressure_tool.search.valves.idle_valves import engage_idle_valves
from pressure_tool.search.valves.objectives import DutyResponse
from pressure_tool.search.valves.policy import Policy
from pressure_tool.search.valves.problem import Outcome, Problem
from pressure_tool.search.valves.sampling import sample_steps


class _InputEffects(NamedTuple):
    """What one more metre on each input does."""

    pressure: Floats  # by input, step and junction
    valve_flow: Floats  # by step, valve and input
    valve_drop: Floats  # by step, valve and input
    tank_rise: Floats  # by step, tank and input, in m/s
    balance_lost: Floats  # by step, limit on a balance and input, scaled as its slack is
    pumping_cost: Floats  # by step and input: its part in that of a day


class Response:
    """The linear model of a design.

    The variables move the inputs, and the inputs move the pressures. The inputs are the valves' set points, then the
    tanks' levels where the run follows those. Keeping the two factors apart keeps the model small.

    Attributes:
        run: the steps of all loads, or a sample of them. "By step" means by step of this run.
        is_ordinary: by step, whether it belongs to the ordinary load.
        slack_m: the pressure above the floor, by step and junction.
        heads: the variables, with those of idle valves moved to where they begin to matter.
        active: by step and valve, whether it throttles.
        valve_flow: by step and valve, in m³/s from inlet to outlet.
        inputs: how the inputs move, by step, input and variable.
        columns: how the pressures move, by input, step and junction.
        tank_rows: how `Outcome.tank_slack_m` moves, by its entries and variable.
        loss_slopes: None where the problem has no balances.

    In the subscripts of `einsum`: t is the step, j the junction, k the tank, i the input, x the variable, r a row.
    """

    def __init__(self, solver: SearchSolver, problem: Problem, policy: Policy, heads: Floats, outcome: Outcome) -> None:
        self.problem = problem
        self.policy = policy
        self.outcome = outcome
        self._links = np.array([site.link for site in policy.sites], int)
        self._directions = np.array([site.direction for site in policy.sites], float)
        self._input_count = len(policy.sites)
        if problem.follows_tank_levels:
            self._input_count += len(problem.model.network.tanks)

        sample = sample_steps(outcome, policy, heads, self._input_count)
        self.run = sample.run
        self.is_ordinary = sample.steps < len(outcome.runs[0])
        self.slack_m = outcome.slack_m[sample.steps]
        self.valve_flow = self._through_valves(self.run.flow)

        self.holding = policy.holding(self.run, heads)
        self.heads, self.active = engage_idle_valves(policy, self.run, self.holding, heads, bool(problem.weeks))

        self._pipe_slope = self._slopes_of_host_pipes()
        self.linear = Linearisation(problem.model, self.run, self._regulators(), solver.sparsity(len(self.run)))
        balances = problem.balances
        self.loss_slopes = LossSlopes(self.linear, balances.tolerances, balances.refill_cost) if balances else None
        self._effects = self._effects_of_inputs()
        self.columns = self._effects.pressure

        self.inputs = self.holding.weights
        self.tank_rows = np.zeros((0, len(heads)))
        if problem.follows_tank_levels:
            self._follow_tank_levels()
        elif problem.tanks_move:
            self._add_up_tank_inflows()

    def without_floors_at(self, junctions: Flags) -> "Response":
        heedless = copy(self)
        heedless.slack_m = np.where(junctions, np.inf, self.slack_m)
        return heedless

    def pressure_rows(self, steps: Ints, nodes: Ints) -> Floats:
        """For each pair of a step and a junction, how its pressure moves with each variable."""
        return np.einsum("ir,rix->rx", self.columns[:, steps, nodes], self.inputs[steps])

    def pressure_change(self, move: Floats) -> Floats:
        """By step and junction, for this move of the variables."""
        return np.einsum("itj,ti->tj", self.columns, self.inputs @ move)

    def pressure_reach(self, radius: Floats) -> Floats:
        """By step and junction, a bound on what any move within this radius can change."""
        return np.einsum("itj,ti->tj", np.abs(self.columns), np.abs(self.inputs) @ radius)

    def gradient(self, head_weights: Floats) -> Floats:
        """By variable, the slope of Σ weights × heads. The weights are by step and junction."""
        by_input = np.einsum("itj,tj->ti", self.columns, head_weights)
        return np.einsum("ti,tix->x", by_input, self.inputs)

    def flow_rows(self) -> Floats:
        """How the flow through each valve moves, by step, valve and variable."""
        return self._effects.valve_flow @ self.inputs

    def drop_rows(self) -> Floats:
        """How the head that each valve takes moves, by step, valve and variable."""
        return self._effects.valve_drop @ self.inputs

    def throttling(self) -> tuple[Floats, Floats]:
        """The head that each valve takes beyond its open loss, by step and valve; and how that moves, by variable."""
        resistance = np.array([site.size.resistance if site.size else 0.0 for site in self.policy.sites])
        open_loss_m = resistance * self.valve_flow**2
        open_loss_rows = (2 * resistance * self.valve_flow)[:, :, None] * self.flow_rows()
        return self.run.inlet_head_m - self.run.outlet_head_m - open_loss_m, self.drop_rows() - open_loss_rows

    def balance_rows(self) -> Floats:
        """How the slacks of the balances move, by limit and variable."""
        return -np.einsum("tri,tix->rx", self._effects.balance_lost, self.inputs)

    def pumping_row(self) -> Floats:
        """How the day's pumping cost moves, by variable."""
        return np.einsum("ti,tix->x", self._effects.pumping_cost, self.inputs)

    def duty(self) -> DutyResponse:
        return DutyResponse(
            run=self.run,
            active=self.active,
            weights=self.holding.weights,
            flow=self.valve_flow,
            flow_rows=self.flow_rows(),
            drop_rows=self.drop_rows(),
        )

    def _through_valves(self, link_flow: Floats) -> Floats:
        return link_flow[:, self._links] * self._directions

    def _slopes_of_host_pipes(self) -> Floats:
        """By step and valve, in metres per m³/s. A new valve and its pipe are one link; the file's own have no pipe."""
        is_new = np.array([site.is_new for site in self.policy.sites], bool)
        if not is_new.any():
            return np.zeros(self.valve_flow.shape)

        _, slopes = pipe_loss(self.problem.model.network, self.run.flow, self._links)
        return slopes * is_new

    def _regulators(self) -> list[Regulator]:
        """What each valve holds, in terms of the network's own nodes and flows."""
        sites = self.policy.sites
        holds_outlet = np.array([node is None for node in self.holding.remote], bool)
        pipe_follows = np.array([not site.at_far_end for site in sites], bool)

        # A new valve's outlet is no node of the network. Its head is the downstream node's plus the loss on the way.
        slope_to_node = self._pipe_slope * (holds_outlet & pipe_follows)
        per_flow = (slope_to_node + LEAST_SLOPE - self.holding.slope) * self._directions

        regulators = []
        for valve, (site, remote) in enumerate(zip(sites, self.holding.remote, strict=True)):
            node = site.downstream if remote is None else remote
            regulators.append(Regulator(site.link, node, self.active[:, valve], per_flow[:, valve]))
        return regulators

    def _changes_by_input(self) -> Iterator[Change]:
        """The network's response to one more metre on each input in turn."""
        for one_valve in np.eye(len(self.policy.sites)):
            yield self.linear.respond(setpoint=one_valve)

        if self.problem.follows_tank_levels:
            network = self.problem.model.network
            sources = np.eye(network.node_count - network.junction_count)
            for one_tank in sources[network.tank_nodes - network.junction_count]:
                yield self.linear.respond(source_head=one_tank)

    def _effects_of_inputs(self) -> _InputEffects:
        network = self.problem.model.network
        upstream = [site.upstream for site in self.policy.sites]
        downstream = [site.downstream for site in self.policy.sites]
        steps, valves = self.valve_flow.shape
        balances = self.problem.balances
        balance_limits = int(balances.in_force.sum()) if balances else 0
        effects = _InputEffects(
            pressure=np.zeros((self._input_count, steps, network.junction_count)),
            valve_flow=np.zeros((steps, valves, self._input_count)),
            valve_drop=np.zeros((steps, valves, self._input_count)),
            tank_rise=np.zeros((steps, len(network.tanks), self._input_count)),
            balance_lost=np.zeros((steps, balance_limits, self._input_count)),
            pumping_cost=np.zeros((steps, self._input_count)),
        )

        for index, change in enumerate(self._changes_by_input()):
            flow = self._through_valves(change.flow)
            across_link = change.head_m[:, upstream] - change.head_m[:, downstream]
            effects.pressure[index] = change.head_m[:, : network.junction_count]
            effects.valve_flow[:, :, index] = flow
            effects.valve_drop[:, :, index] = across_link - self._pipe_slope * flow
            if self.problem.tanks_move:
                effects.tank_rise[:, :, index] = self.problem.tank_rise(change.flow)
            if balances and self.loss_slopes:
                effects.balance_lost[:, :, index] = balances.scaled(self.loss_slopes.losses(change).flat)
                effects.pumping_cost[:, index] = self.loss_slopes.extra_pumping_cost(change)
        return effects

    def _follow_tank_levels(self) -> None:
        """In a whole run the levels change with the settings, and are inputs to the later steps."""
        set_points = self.holding.weights
        levels = tank_levels.level_changes(self.run, self._effects.tank_rise, set_points)
        self.inputs = np.concatenate([set_points, levels], axis=1)
        self.tank_rows = tank_levels.at_lowest_and_at_end(levels, self.run, self.is_ordinary)

    def _add_up_tank_inflows(self) -> None:
        """Separate instants hold the levels, so the net inflow over their time stands for the level at the end."""
        rise = self._effects.tank_rise @ self.inputs
        self.tank_rows = np.einsum("t,tkx->kx", self.run.duration_s, rise)
