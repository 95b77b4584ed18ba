"""How the limits' slacks respond to changes of size, on the linear model."""

from typing import assert_never

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics import metrics
from pressure_tool.studies.size_pipes.search.limits import (
    STILL_WATER_SLACK,
    Constraint,
    LimitKind,
    Slacks,
    higher_end_pressure_m,
)
from pressure_tool.studies.size_pipes.search.linear_model import Candidates, LinearModel
from pressure_tool.studies.size_pipes.search.loss_response import LossResponse
from pressure_tool.units import DAY

_HIGHEST_RATING_M = 1000.0  # stands for no rating at all, since a programme needs finite numbers


class LimitResponse:
    """For one set of candidates."""

    def __init__(self, model: LinearModel, candidates: Candidates) -> None:
        self._model = model
        self._candidates = candidates
        self._choices = model.problem.choices
        self._limits = model.problem.limits
        self._network = model.design.network
        self._run = model.run
        self._rating_m = np.minimum(self._choices.rating_m, _HIGHEST_RATING_M)

    def slack_change(self, constraint: Constraint) -> Floats:
        """By candidate: what it would add to this one slack."""
        step = constraint.step
        element = constraint.element
        match constraint.kind:
            case LimitKind.MIN_PRESSURE:
                return self._pressure_rise_m(step, element)
            case LimitKind.MAX_PRESSURE:
                return -self._pressure_rise_m(step, element)
            case LimitKind.VELOCITY:
                return self._velocity_slack_change(step, element)
            case LimitKind.RATING:
                return self._rating_slack_change_m(step, element)
            case LimitKind.TANK_LEVEL:
                return self._tank_rise_m(element)
            case LimitKind.LOSS:
                return self._losses().loss_slack_change(element)
            case LimitKind.PUMPING:
                return self._losses().pumping_slack_change()
            case LimitKind.INFLOW:
                return self._inflow_slack_change()
            case LimitKind.BUDGET:
                return self._budget_slack_change()
            case _:
                assert_never(constraint.kind)

    def _losses(self) -> LossResponse:
        assert self._limits.balances
        return LossResponse(self._model, self._candidates, self._limits.balances)

    def _pressure_rise_m(self, step: int, junction: int) -> Floats:
        head_weights = np.zeros(self._run.pressure_m.shape)
        head_weights[step, junction] = 1.0
        return self._model.effect_on(self._candidates, head_weights)

    def _effect_on_flows(self, flow_weights: Floats) -> Floats:
        no_head_weights = np.zeros(self._run.pressure_m.shape)
        return self._model.effect_on(self._candidates, no_head_weights, flow_weights)

    def _velocity_slack_change(self, step: int, link: int) -> Floats:
        """Every candidate moves the link's flow, and its own ones change its cross-section too."""
        direction = np.sign(self._run.flow[step, link])
        max_flow = self._limits.max_flow(self._network)[link]
        flow_weights = np.zeros(self._run.flow.shape)
        flow_weights[step, link] = -STILL_WATER_SLACK * direction / max_flow
        change = self._effect_on_flows(flow_weights)

        candidates = self._candidates
        is_own = candidates.link == link
        diameter_m = self._choices.diameter_m[candidates.pipe[is_own], candidates.choice[is_own]]
        area_ratio = (diameter_m / self._network.diameter_m[link]) ** 2
        change[is_own] += STILL_WATER_SLACK * (area_ratio - 1)
        return change

    def _rating_slack_change_m(self, step: int, pipe: int) -> Floats:
        """Every candidate moves the pressure at the pipe's higher end, and its own ones change its rating too."""
        network = self._network
        link = self._choices.links[pipe]
        ends = (network.start[link], network.end[link])
        junctions = [node for node in ends if node < network.junction_count]
        junctions.sort(key=lambda junction: self._run.pressure_m[step, junction])

        candidates = self._candidates
        change_m = np.zeros(len(candidates.pipe))
        if junctions:
            change_m = -self._pressure_rise_m(step, junctions[-1])

        is_own = candidates.pipe == pipe
        present_rating_m = self._rating_m[self._model.design.picks[pipe]]
        change_m[is_own] += self._rating_m[candidates.choice[is_own]] - present_rating_m
        return change_m

    def _tank_rise_m(self, tank_index: int) -> Floats:
        """Over the time that the key steps stand for. It serves for the tank's lowest level as for its last."""
        tank = self._network.tanks[tank_index]
        leads_in = self._network.end == tank.node
        leads_out = self._network.start == tank.node
        inflow_per_flow = leads_in.astype(float) - leads_out
        rise_per_inflow = self._run.duration_s[:, None] / tank.area_m2
        return self._effect_on_flows(rise_per_inflow * inflow_per_flow)

    def _inflow_slack_change(self) -> Floats:
        """Through the flows out of the reservoirs, and through each candidate's own leakage."""
        cap_m3_per_day = self._limits.max_inflow_m3_per_day
        percent_per_supply = 100 * DAY / cap_m3_per_day * self._run.share[:, None]
        flow_weights = -percent_per_supply * metrics.supply_per_flow(self._network)
        through_flows = self._effect_on_flows(flow_weights)

        more_leakage_m3_per_day = self._model.own_leakage_change(self._candidates)
        return through_flows - 100 * more_leakage_m3_per_day / cap_m3_per_day

    def _budget_slack_change(self) -> Floats:
        candidates = self._candidates
        cost = self._choices.cost
        present_cost = (self._model.design.blend * cost).sum(axis=1)
        extra_cost = cost[candidates.pipe, candidates.choice] - present_cost[candidates.pipe]
        return -100 * extra_cost / self._limits.budget_scale

    def predicted_slacks(self, shares: Floats) -> Slacks:
        """Of the limits that hold at each step, once each candidate has this share of its pipe."""
        candidates = self._candidates
        added_loss_m = np.zeros(self._run.flow.shape)
        np.add.at(added_loss_m.T, candidates.link, (candidates.added_loss_m * shares).T)
        change = self._model.hydraulics.respond(head_loss=added_loss_m)
        rise_m = change.head_m[:, : self._network.junction_count]

        present = self._model.slacks
        predicted = {
            LimitKind.MIN_PRESSURE: present[LimitKind.MIN_PRESSURE] + rise_m,
            LimitKind.MAX_PRESSURE: present[LimitKind.MAX_PRESSURE] - rise_m,
        }
        if LimitKind.VELOCITY in present:
            predicted[LimitKind.VELOCITY] = self._predicted_velocity_slack(shares, self._run.flow + change.flow)
        if LimitKind.RATING in present:
            predicted[LimitKind.RATING] = self._predicted_rating_slack_m(shares, self._run.pressure_m + rise_m)
        return predicted

    def _predicted_velocity_slack(self, shares: Floats, flow: Floats) -> Floats:
        candidates = self._candidates
        network = self._network
        links = self._choices.links
        diameter_m = self._choices.diameter_m[candidates.pipe, candidates.choice]
        mean_squared_diameter = np.bincount(candidates.pipe, shares * diameter_m**2)

        area_ratio = np.ones(network.link_count)
        area_ratio[links] = mean_squared_diameter / network.diameter_m[links] ** 2
        share_of_present_limit = np.abs(flow) / self._limits.max_flow(network)
        return STILL_WATER_SLACK * (area_ratio - share_of_present_limit)

    def _predicted_rating_slack_m(self, shares: Floats, pressure_m: Floats) -> Floats:
        candidates = self._candidates
        mean_rating_m = np.bincount(candidates.pipe, shares * self._rating_m[candidates.choice])
        borne_m = higher_end_pressure_m(np.nan_to_num(pressure_m), self._network, self._choices.links)
        return mean_rating_m - borne_m
