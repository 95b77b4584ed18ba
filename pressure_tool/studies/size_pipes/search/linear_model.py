"""The network linearised at one design. A change of size acts on it as a head loss added to the pipe."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.hydraulics.model import Model
from pressure_tool.hydraulics.sensitivity import Linearisation
from pressure_tool.search.solver_pool import SearchSolver
from pressure_tool.studies.size_pipes.search.design import EXCESS_PRICE_PER_M, Design, Objective
from pressure_tool.studies.size_pipes.search.key_steps import key_steps
from pressure_tool.studies.size_pipes.search.limits import LimitKind
from pressure_tool.studies.size_pipes.search.problem import SizingProblem
from pressure_tool.units import DAY

_FAR_ABOVE_MAXIMUM_M = 2.0

_MOST_PROBES = 40  # linear solves spent on `flow_freedom`; more pipes than that share them
_PROBE_SEED = 0
_LEAST_CONDUCTANCE_M2_PER_S = 1e-12  # a closed pipe has none
_MOST_FLOW_FREEDOM = 0.98
_LEAST_FLOW_FREEDOM_IN_LOOP = 1e-3

_FLOW_EXPONENT = 1.9  # of head loss: between Hazen-Williams's 1.852 and the 2 of rough pipes
_NEWTON_STEPS = 7
_LEAST_FLOW_RATIO = 1e-9  # keeps its power real


class Candidates(NamedTuple):
    """The sizes on offer to a programme. Each candidate is one choice for one pipe."""

    pipe: Ints  # in rising order
    choice: Ints
    link: Ints  # the pipe's index in the network
    added_loss_m: Floats  # by step and candidate: what the pipe would lose beyond its present loss, as it is drawn


class LinearModel:
    """Its steps are the design's key steps, which `run` holds."""

    def __init__(self, solver: SearchSolver, problem: SizingProblem, design: Design) -> None:
        self.problem = problem
        self.design = design
        self.run = key_steps(problem, design)
        self.hydraulics = Linearisation(Model(design.network), self.run, sparsity=solver.sparsity(len(self.run)))
        self.slacks = problem.slacks(design, self.run)

        # Junctions far above the maximum are too many for a constraint each, so their excess joins the objective.
        below_maximum_m = self.slacks[LimitKind.MAX_PRESSURE]
        self._is_far_above = below_maximum_m < -_FAR_ABOVE_MAXIMUM_M
        below_maximum_m[:, self._is_far_above.any(axis=0)] = np.inf

    @cached_property
    def flow_freedom(self) -> Floats:
        """By step and pipe: how freely its flow gives way to an added loss.

        It is 0 where the flow is fixed, as in a branch, and 1 where the head loss is. Pipes that share a probe disturb
        each other, so it is exact only for few pipes.
        """
        links = self.problem.choices.links
        root_conductance = np.sqrt(np.maximum(self.hydraulics.conductance, _LEAST_CONDUCTANCE_M2_PER_S))
        shuffled = np.random.default_rng(_PROBE_SEED).permutation(links)

        freedom = np.zeros(self.run.flow.shape)
        for probe in range(min(_MOST_PROBES, len(links))):
            probed = shuffled[probe::_MOST_PROBES]
            added_loss = np.zeros(freedom.shape)
            added_loss[:, probed] = 1 / root_conductance[:, probed]
            flow_change = self.hydraulics.respond(head_loss=added_loss).flow
            freedom[:, probed] = -flow_change[:, probed] / root_conductance[:, probed]
        return np.clip(freedom[:, links], 0.0, _MOST_FLOW_FREEDOM)

    @property
    def is_in_loop(self) -> Flags:
        """By pipe: whether at some step its water has another way to go."""
        return self.flow_freedom.max(axis=0) > _LEAST_FLOW_FREEDOM_IN_LOOP

    def candidates(self, offered: Flags, *, whole_changes: bool) -> Candidates:
        """Those that are flagged, by pipe and choice.

        A whole change of size is too large to be linear, and is corrected for the flow that it turns away or draws in.
        """
        choices = self.problem.choices
        network = self.design.network
        pipe, choice = np.nonzero(offered)
        link = choices.links[pipe]

        flow = self.run.flow[:, link]
        present_loss_m = choices.head_loss_m(pipe, network.diameter_m[link], network.roughness[link], flow)
        new_loss_m = choices.head_loss_m(pipe, choices.diameter_m[pipe, choice], choices.roughness[pipe, choice], flow)
        loss_ratio = new_loss_m / present_loss_m

        added_share = loss_ratio - 1
        if whole_changes:
            added_share = _added_share_as_flow_gives_way(loss_ratio, self.flow_freedom[:, pipe])
        added_loss_m = np.sign(flow) * present_loss_m * added_share
        return Candidates(pipe=pipe, choice=choice, link=link, added_loss_m=added_loss_m)

    def effect_on(self, candidates: Candidates, head_weights: Floats, flow_weights: Floats | None = None) -> Floats:
        """By candidate: the change in a weighted sum of heads and flows. It takes one adjoint solve."""
        per_metre_of_loss = self.hydraulics.gradient(head_weights, flow_weights).head_loss
        return (per_metre_of_loss[:, candidates.link] * candidates.added_loss_m).sum(axis=0)

    def effect_with_linings(self, candidates: Candidates, head_weights: Floats, flow_weights: Floats) -> Floats:
        """The same, with what follows from the water that a candidate's leakage factor keeps in its pipe."""
        gradient = self.hydraulics.gradient(head_weights, flow_weights)
        through_head_loss = (gradient.head_loss[:, candidates.link] * candidates.added_loss_m).sum(axis=0)
        per_emitter = (gradient.outflow * self._unit_emitter_flow).sum(axis=0)
        return through_head_loss + self._effect_of_emitters(candidates, per_emitter)

    def effect_on_score(self, candidates: Candidates, objective: Objective) -> Floats:
        """By candidate, up to a constant for each pipe."""
        cost = self.problem.choices.cost[candidates.pipe, candidates.choice]
        effect = objective.cost_weight * cost

        head_weights = self._score_per_metre_of_head(objective)
        if head_weights.any():
            effect += self.effect_on(candidates, head_weights)
        return effect + objective.leakage_weight * self.own_leakage_change(candidates)

    def _score_per_metre_of_head(self, objective: Objective) -> Floats:
        """By step and junction: through leakage, and through the excess of junctions far above the maximum."""
        run = self.run
        weights = objective.leakage_weight * DAY * run.share[:, None] * self.hydraulics.leak_slope

        highest_step = np.nan_to_num(run.pressure_m, nan=-np.inf).argmax(axis=0)
        is_highest_step = np.arange(len(run))[:, None] == highest_step
        weights += EXCESS_PRICE_PER_M * self._is_far_above * is_highest_step
        return weights

    def own_leakage_change(self, candidates: Candidates) -> Floats:
        """By candidate, in m³/day: what its leakage factor changes in the pipe's own leakage, at today's pressures."""
        return self._effect_of_emitters(candidates, (DAY * self.run.share) @ self._unit_emitter_flow)

    @property
    def _unit_emitter_flow(self) -> Floats:
        """By step and junction: what an emitter of 1 would lose."""
        return np.fmax(self.run.pressure_m, 0.0) ** self.design.network.settings.emitter_exponent

    def _effect_of_emitters(self, candidates: Candidates, by_junction: Floats) -> Floats:
        """By candidate: that of its leakage factor, given the effect of an emitter of 1 at each junction."""
        network = self.design.network
        links = candidates.link
        by_node = np.pad(by_junction, (0, network.node_count - len(by_junction)))
        at_both_ends = by_node[network.start[links]] + by_node[network.end[links]]

        leak_factor = self.problem.choices.leak_factor
        present_factor = self.design.blend @ leak_factor
        factor_change = leak_factor[candidates.choice] - present_factor[candidates.pipe]
        return self.problem.end_emitter(links) * at_both_ends * factor_change


def _added_share_as_flow_gives_way(loss_ratio: Floats, freedom: Floats) -> Floats:
    """The added loss, as a share of the present one, that acts on the linear model as the change of size really does.

    Newton's method finds the share a from  loss_ratio·uⁿ = 1 + (1 − freedom)·a,  where u = 1 − freedom·a/n is the
    ratio of the new flow to the present one.
    """
    n = _FLOW_EXPONENT
    a = np.zeros(loss_ratio.shape)
    for _ in range(_NEWTON_STEPS):
        u = np.maximum(1 - freedom * a / n, _LEAST_FLOW_RATIO)
        residual = loss_ratio * u**n - 1 - (1 - freedom) * a
        fall_per_share = loss_ratio * freedom * u ** (n - 1) + 1 - freedom
        a += residual / fall_per_share
    return a
