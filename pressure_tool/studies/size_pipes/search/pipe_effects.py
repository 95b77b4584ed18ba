"""How every limit and the leakage respond when pipes change size, near one trial."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.leakage import Model
from pressure_tool.hydraulics.sensitivity import Linearisation
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.search.valves.problem import typical_steps
from pressure_tool.studies.size_pipes.search.pipe_choices import EXCESS_PRICE, Aim, Sizing, Trial
from pressure_tool.units import DAY

_PROBES = 40
_ORDER = 1.9  # of head loss in flow
_FAR_ABOVE_M = 2.0
_RATING_CAP_M = 1000.0


class Limit(NamedTuple):
    kind: str
    step: int
    element: int


class Effects:
    """A column is one choice for one pipe. It acts as a head loss added to that pipe."""

    def __init__(self, solver: SearchSolver, sizing: Sizing, trial: Trial) -> None:
        self.sizing, self.trial = sizing, trial
        self.run = run = trial.steps.take(*self._telling_steps())
        self.linear = Linearisation(Model(trial.network), run, sparsity=solver.sparsity(len(run)))
        self.slacks = sizing.slacks(trial, run)
        # Junctions far above the maximum are too many for a row each, so their excess joins the objective.
        self._far_above = self.slacks["maximum"] < -_FAR_ABOVE_M
        self.slacks["maximum"][:, self._far_above.any(axis=0)] = np.inf
        self._prices: dict[Limit, Floats] = {}

    def _telling_steps(self) -> tuple[Ints, Floats]:
        """Typical steps, with the time that each stands for, and the tightest for each kind of limit."""
        run = self.trial.steps
        if len(run) == len(self.trial.runs):
            return np.arange(len(run)), run.duration_s
        typical, lasts = typical_steps(self.trial.runs[0], 2 + 2 * bool(run.network.tanks))
        for kind, slack in self.sizing.slacks(self.trial, run).items():
            if kind in ("minimum", "maximum", "velocity", "rating"):
                votes = np.bincount(slack.argmin(axis=0), 1 / (1 + np.maximum(slack.min(axis=0), 0.0)) ** 2, len(run))
                typical += [int(votes.argmax()), int(slack.min(axis=1).argmin())] if votes.any() else []
        steps = np.unique(typical)
        return steps, np.array([lasts.get(step, 0.0) for step in steps.tolist()])

    @cached_property
    def looseness(self) -> Floats:
        """By step and pipe: 0 where the flow is fixed, as in a branch; 1 where the head loss is. Exact for few pipes."""
        pipes, found = self.sizing.choices.pipes, np.zeros(self.run.flow.shape)
        root = np.sqrt(np.maximum(self.linear.conductance, 1e-12))
        mixed = np.random.default_rng(0).permutation(pipes)
        for group in (mixed[first::_PROBES] for first in range(min(_PROBES, len(pipes)))):
            loss = np.zeros(found.shape)
            loss[:, group] = 1 / root[:, group]
            found[:, group] = -self.linear.respond(head_loss=loss).flow[:, group] / root[:, group]
        return np.clip(found[:, pipes], 0.0, 0.98)

    def added_loss(self, rows: Ints, picks: Ints, whole: bool) -> Floats:
        """By step and column. A `whole` change is corrected for the flow that it turns away, or draws in."""
        choices, network = self.sizing.choices, self.trial.network
        links = choices.pipes[rows]
        flow = self.run.flow[:, links]
        now = choices.head_loss(rows, network.diameter_m[links], network.roughness[links], flow)
        ratio = choices.head_loss(rows, choices.diameter_m[rows, picks], choices.roughness[rows, picks], flow) / now
        added = ratio - 1
        if whole:
            # Newton on ratio·uⁿ = 1 + (1 − looseness)·added, where u = 1 − looseness·added/n is the flow's change.
            loose, added = self.looseness[:, rows], np.zeros(ratio.shape)
            for _ in range(7):
                u = np.maximum(1 - loose * added / _ORDER, 1e-9)
                added += (ratio * u**_ORDER - 1 - (1 - loose) * added) / (ratio * loose * u ** (_ORDER - 1) + 1 - loose)
        return np.sign(flow) * now * added

    def objective(self, aim: Aim, rows: Ints, picks: Ints, loss: Floats) -> Floats:
        """By column, up to a constant."""
        choices, worst = self.sizing.choices, np.nan_to_num(self.run.pressure_m, nan=-np.inf).argmax(axis=0)
        weights = aim.leakage * DAY * self.run.share[:, None] * self.linear.leak_slope
        weights += EXCESS_PRICE * self._far_above * (np.arange(len(self.run))[:, None] == worst)
        value = aim.cost * choices.cost[rows, picks]
        if weights.any():
            value += (self.linear.gradient(weights).head_loss[:, choices.pipes[rows]] * loss).sum(axis=0)
        return value + aim.leakage * self._own_leakage(rows, picks)

    def _own_leakage(self, rows: Ints, picks: Ints) -> Floats:
        choices, network = self.sizing.choices, self.trial.network
        exposure = DAY * self.run.share @ np.fmax(self.run.pressure_m, 0.0) ** network.settings.emitter_exponent
        exposure, links = np.pad(exposure, (0, network.node_count - len(exposure))), choices.pipes[rows]
        ends = exposure[network.start[links]] + exposure[network.end[links]]
        change = choices.leak_factor[picks] - (self.trial.blend @ choices.leak_factor)[rows]
        return self.sizing.leak_per_m * network.length_m[links] / 2 * ends * change

    def row(self, limit: Limit, rows: Ints, picks: Ints, loss: Floats) -> Floats:
        """By column: the change of this limit's slack."""
        choices, (kind, _, element) = self.sizing.choices, limit
        if kind == "budget":
            change = choices.cost[rows, picks] - (self.trial.blend * choices.cost).sum(axis=1)[rows]
            return -100 * change / max(self.sizing.ceilings.budget, 1.0)
        if limit not in self._prices:
            self._prices[limit] = self.linear.gradient(*self._weights(limit)).head_loss[:, choices.pipes]
        found = (self._prices[limit][:, rows] * loss).sum(axis=0)
        if kind == "velocity":
            own = choices.pipes[rows] == element
            found[own] += 10 * (
                (choices.diameter_m[rows[own], picks[own]] / self.trial.network.diameter_m[element]) ** 2 - 1
            )
        elif kind == "rating":
            ratings = np.minimum(choices.rating_m, _RATING_CAP_M)
            found[rows == element] += ratings[picks[rows == element]] - ratings[self.trial.picks[element]]
        elif kind == "inflow":
            found -= 100 * self._own_leakage(rows, picks) / self.sizing.ceilings.daily_inflow_m3
        return found

    def _weights(self, limit: Limit) -> tuple[Floats, Floats | None]:
        run, network, (kind, step, element) = self.run, self.trial.network, limit
        heads, flows = np.zeros(run.pressure_m.shape), np.zeros(run.flow.shape)
        if kind in ("minimum", "maximum"):
            heads[step, element] = 1.0 if kind == "minimum" else -1.0
            return heads, None
        if kind == "rating":
            link = self.sizing.choices.pipes[element]
            ends = [node for node in (network.start[link], network.end[link]) if node < network.junction_count]
            heads[step, sorted(ends, key=lambda node: run.pressure_m[step, node])[-1:]] = -1.0
        elif kind == "velocity":
            flows[step, element] = -10 * np.sign(run.flow[step, element]) / self.sizing.capacity(network)[element]
        elif kind == "tank":
            tank = network.tanks[element]
            flows += (
                run.duration_s[:, None]
                / tank.area_m2
                * ((network.end == tank.node) * 1.0 - (network.start == tank.node))
            )
        else:
            supply = metrics.supply_per_flow(network)
            flows -= 100 * DAY / self.sizing.ceilings.daily_inflow_m3 * run.share[:, None] * supply
        return heads, flows

    def predicted(self, rows: Ints, picks: Ints, loss: Floats, shares: Floats) -> dict[str, Floats]:
        """The slacks by step and element after this blend of columns."""
        choices, network = self.sizing.choices, self.trial.network
        added = np.zeros(self.run.flow.shape)
        np.add.at(added.T, choices.pipes[rows], (loss * shares).T)
        change = self.linear.respond(head_loss=added)
        rise = change.head_m[:, : network.junction_count]
        found = {"minimum": self.slacks["minimum"] + rise, "maximum": self.slacks["maximum"] - rise}
        if "velocity" in self.slacks:
            area = np.ones(network.link_count)
            area[choices.pipes] = (
                np.bincount(rows, shares * choices.diameter_m[rows, picks] ** 2)
                / network.diameter_m[choices.pipes] ** 2
            )
            found["velocity"] = 10 * (area - np.abs(self.run.flow + change.flow) / self.sizing.capacity(network))
        if "rating" in self.slacks:
            ends = np.pad(np.nan_to_num(self.run.pressure_m + rise), ((0, 0), (0, network.node_count - rise.shape[1])))
            highest = np.maximum(ends[:, network.start[choices.pipes]], ends[:, network.end[choices.pipes]])
            found["rating"] = -highest + np.bincount(rows, shares * np.minimum(choices.rating_m, _RATING_CAP_M)[picks])
        return found
