"""How pressures, tanks and valves respond to the variables of a policy, near one of its outcomes."""

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.hydraulics.headloss import LEAST_SLOPE, pipe_loss
from pressure_tool.hydraulics.run import Run, State
from pressure_tool.hydraulics.sensitivity import Linearisation, Regulator
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.valves.objectives import DutyResponse
from pressure_tool.search.valves.policy import Holding, Policy
from pressure_tool.search.valves.problem import Outcome, Problem

_MOST_VALUES = 3_000_000  # steps × nodes × (valves + tanks + a few) in one linearisation


class Response:
    """Pressure changes are `columns` (by input, step and junction) times `inputs` (by step, input and variable).

    The inputs are the valves' set points and the tanks' levels. Keeping the two factors apart keeps this small.
    """

    def __init__(self, solver: SearchSolver, problem: Problem, policy: Policy, heads: Floats, outcome: Outcome) -> None:
        self.problem, self.policy, self.outcome = problem, policy, outcome
        sites, network = policy.sites, problem.model.network
        self._links = np.array([site.link for site in sites], int)
        self._signs = np.array([site.direction for site in sites], float)
        follows_tanks = problem.tanks_move and not problem.loads[0].instants
        self.steps, self.run = self._sample(heads, len(sites) + follows_tanks * len(network.tanks))
        run = self.run
        self.slack_m = outcome.slack_m[self.steps]
        self.is_ordinary = self.steps < len(outcome.runs[0])
        self.holding = holding = policy.holding(run, heads)
        self.valve_flow = run.flow[:, self._links] * self._signs
        self.heads, self.active = self._engage(heads, holding)

        resistance = np.zeros(self.valve_flow.shape)  # of the pipe between a new valve and its downstream node
        if any(site.is_new for site in sites):
            slopes = pipe_loss(network, run.flow, self._links)[1]
            resistance = slopes * [site.is_new for site in sites]
        self._behind = resistance * [not site.at_far_end for site in sites]
        self._ahead = resistance - self._behind
        per_flow = (
            self._behind * [node is None for node in holding.remote] + LEAST_SLOPE - holding.slope
        ) * self._signs
        regulators = [
            Regulator(site.link, site.downstream if node is None else node, self.active[:, valve], per_flow[:, valve])
            for valve, (site, node) in enumerate(zip(sites, holding.remote, strict=True))
        ]
        self.linear = Linearisation(problem.model, run, regulators, solver.sparsity(len(run)))
        self._respond(follows_tanks)

    def _sample(self, heads: Floats, inputs: int) -> tuple[Ints, Run]:
        """All steps if they fit; otherwise evenly spread ones and the tightest of each variable."""
        run = self.outcome.steps
        room = max(6, _MOST_VALUES // (run.network.node_count * (inputs + 8)))
        if len(run) <= room:
            return np.arange(len(run)), run
        tightness = self.outcome.slack_m.min(axis=1)
        governs = self.policy.holding(run, heads).weights.any(axis=1)
        ends = np.cumsum([len(part) for part in self.outcome.runs])
        steps = np.unique(
            np.concatenate(
                [
                    np.linspace(0, len(run) - 1, room // 2).astype(int),
                    np.argsort(tightness, kind="stable")[: room // 4],
                    np.where(governs, tightness[:, None], np.inf).argmin(axis=0),
                    np.argsort(-run.required.sum(axis=1), kind="stable")[:2],
                    ends - 1,
                    ends[:-1],
                ]
            )
        )
        ordinary = steps[steps < ends[0]]
        nearest = np.searchsorted((ordinary[1:] + ordinary[:-1]) / 2, np.arange(ends[0]))
        return steps, run.take(steps, np.bincount(nearest, run.duration_s[: ends[0]], len(steps)).astype(float))

    def _engage(self, heads: Floats, holding: Holding) -> tuple[Floats, Flags]:
        """A variable whose valve never throttles has no gradient. Move it to where the valve just would."""
        run, heads = self.run, heads.copy()
        wet = ~np.isnan(run.head_m[:, [site.downstream for site in self.policy.sites]])
        active = (run.valve_state == State.ACTIVE) & wet
        held = run.outlet_head_m.copy()
        for valve, node in enumerate(holding.remote):
            if node is not None:
                held[:, valve] = run.head_m[:, node]
        gap = holding.weights @ heads - held
        is_open = (run.valve_state == State.OPEN) & wet & (gap > -0.01)
        could_open = (run.valve_state <= State.CLOSED) & wet & (run.inlet_head_m > run.outlet_head_m) & (gap < 0.01)
        rules, bounds = self.policy.rules()
        for variable in range(len(heads)):
            governed = holding.weights[:, :, variable] > 0.999
            if (active & (holding.weights[:, :, variable] > 0)).any():
                continue
            for near, sign in ((is_open & governed, 1), (could_open & governed, -1)):
                if near.any():
                    least = (sign * gap[near]).min()
                    moved = heads - sign * least * (np.arange(len(heads)) == variable)
                    if (rules @ moved >= bounds - 1e-4).all():
                        heads = moved
                        active |= near & (sign * gap < least + 1e-3)
                    break
        return heads, active

    def _respond(self, follows_tanks: bool) -> None:
        network, sites = self.problem.model.network, self.policy.sites
        sources = (
            np.eye(network.node_count - network.junction_count)[network.tank_nodes - network.junction_count]
            if follows_tanks
            else np.zeros(0)
        )
        count = len(sites) + len(sources)
        steps = len(self.run)
        self.columns = np.zeros((count, steps, network.junction_count))
        self._flow, self._drop = np.zeros((2, steps, len(sites), count))
        rise = np.zeros((steps, len(network.tanks), count))
        upstream, downstream = [site.upstream for site in sites], [site.downstream for site in sites]
        for place in range(count):
            if place < len(sites):
                change = self.linear.respond(setpoint=np.eye(len(sites))[place])
            else:
                change = self.linear.respond(source_head=sources[place - len(sites)])
            self.columns[place] = change.head_m[:, : network.junction_count]
            self._flow[:, :, place] = flow = change.flow[:, self._links] * self._signs
            across = change.head_m[:, upstream] - change.head_m[:, downstream]
            self._drop[:, :, place] = across - (self._ahead + self._behind) * flow
            if self.problem.tanks_move:
                rise[:, :, place] = self.problem.tank_inflow(change.flow)
        self.inputs = self.holding.weights
        self.tank_rows = np.zeros((0, len(self.heads)))
        if follows_tanks:
            self._follow_tanks(rise)
        elif self.problem.tanks_move:
            self.tank_rows = np.einsum("t,tkp->kp", self.run.duration_s, rise @ self.inputs)

    def _follow_tanks(self, rise: Floats) -> None:
        """Carries changes of level forward in time by implicit steps. Switching times are taken as fixed."""
        run, valves, tanks = self.run, len(self.policy.sites), self.problem.model.network.tanks
        levels = np.zeros((len(run), len(tanks), len(self.heads)))
        full = run.tank_level_m > np.array([tank.max_level_m for tank in tanks]) - 1e-4
        for step, span in enumerate(np.diff(run.time_s)):
            if span > 0:  # otherwise another load begins
                pushed = levels[step] + span * rise[step, :, :valves] @ self.inputs[step]
                levels[step + 1] = np.linalg.lstsq(np.eye(len(tanks)) - span * rise[step, :, valves:], pushed)[0]
                levels[step + 1, full[step + 1]] = 0.0
        self.inputs = np.concatenate([self.inputs, levels], axis=1)
        ordinary = np.flatnonzero(self.is_ordinary)
        lowest = run.tank_level_m[ordinary].argmin(axis=0)
        self.tank_rows = np.concatenate([levels[lowest, np.arange(len(tanks))], levels[ordinary[-1]]])

    def pressure_rows(self, steps: Ints, nodes: Ints) -> Floats:
        return np.einsum("cr,rcp->rp", self.columns[:, steps, nodes], self.inputs[steps])

    def pressure_change(self, move: Floats) -> Floats:
        return np.einsum("ctj,tc->tj", self.columns, self.inputs @ move)

    def pressure_reach(self, radius: Floats) -> Floats:
        return np.einsum("ctj,tc->tj", np.abs(self.columns), np.abs(self.inputs) @ radius)

    def gradient(self, head_weights: Floats) -> Floats:
        return np.einsum("tc,tcp->p", np.einsum("ctj,tj->tc", self.columns, head_weights), self.inputs)

    def flow_rows(self) -> Floats:
        """By step, valve and variable."""
        return self._flow @ self.inputs

    def drop_rows(self) -> Floats:
        return self._drop @ self.inputs

    def duty(self) -> DutyResponse:
        weights = self.holding.weights
        return DutyResponse(self.run, self.active, weights, self.valve_flow, self.flow_rows(), self.drop_rows())
