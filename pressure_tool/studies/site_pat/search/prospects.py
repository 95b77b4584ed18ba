"""Where one more station would add most energy, by the linear model and the machines' own curves."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pressure_tool.arrays import Flags, Floats
from pressure_tool.hydraulics.run import State
from pressure_tool.hydraulics.sensitivity import Change
from pressure_tool.search.valves.candidates import closing_estimate, flow_directions, share_without_harm
from pressure_tool.search.valves.response import Response
from pressure_tool.studies.site_pat.search.energy_objective import EnergyObjective
from pressure_tool.studies.site_pat.search.pumping import lift_weights
from pressure_tool.studies.site_pat.search.scheme import EVERY_MODEL, Model, hours_a_day, station_duty
from pressure_tool.units import WATER_WEIGHT_KN_PER_M3

_MOST_PIPES_EXAMINED = 120  # each costs a solve of the linear model
_LEAST_GAIN_KWH = 0.01  # in a day

# A quick guess of the head that a pipe can take puts the pipes in order.
_CLOSING_OVERESTIMATE = 4  # `closing_estimate` is this many times the loss at which the linear model shuts a pipe
_SPARE_HEAD_FACTOR = 2  # times the pressure to spare at the pipe's downstream end

_TRIAL_SHARES = np.array([0.0, 0.15, 0.3, 0.5, 0.75, 1.0])[:, None]  # of the head that a pipe can take
_LEAST_SLACK_USED_PER_M = 5e-3  # so that no pipe takes more than 200 m
_LEAST_HANDOVER = 0.05  # metres of a station's drop for a metre on the pipe: less means they are not in series

# These keep divisors above zero.
_LEAST_SLACK_M = 1e-3
_TINY = 1e-12


@dataclass(frozen=True, eq=False, kw_only=True)
class Prospect:
    link: int
    direction: int  # 1 where the station passes flow the way the pipe is drawn, else -1
    model: Model
    gain_kwh: float  # in a day, of all turbines together, less any extra lift of the pumps
    outlet_head_m: Floats  # by step, at the pipe's downstream end
    effect: NDArray[np.float32]  # on the heads, as a unit vector


def prospects(response: Response, energy: EnergyObjective, allowed: Flags) -> list[Prospect]:
    """For the pipes with most power at stake: each model there, and a plain valve that steers water to the turbines."""
    survey = _Survey(response, energy)
    at_stake_kwh = survey.energy_at_stake_kwh(allowed)
    ranked_links = np.argsort(-at_stake_kwh, kind="stable")

    found: list[Prospect] = []
    for link in ranked_links[:_MOST_PIPES_EXAMINED].tolist():
        if at_stake_kwh[link] < _LEAST_GAIN_KWH:
            break
        found += survey.prospects_on(link)
    return found


class _Throttling(NamedTuple):
    """What a metre of head loss on one pipe changes, by step."""

    link: int
    head_m: Floats  # and by node
    fall_m: Floats  # and by junction
    change: Change  # of all heads and flows
    own_flow: Floats  # the way its water runs
    station_flow: Floats  # and by present station
    station_drop_m: Floats  # likewise


class _Survey:
    """The present stations and the linear model around them, for a look at one pipe after another."""

    def __init__(self, response: Response, energy: EnergyObjective) -> None:
        self._response = response
        self._energy = energy
        self._run = response.run
        self._hours = hours_a_day(self._run)
        self._slack_m = np.maximum(response.slack_m, 0.0) + _LEAST_SLACK_M
        self._lift_weights = lift_weights(self._run)

        # By link, the way its water mostly runs.
        network = self._run.network
        self._direction = flow_directions(response)
        self._downstream = np.where(self._direction > 0, network.end, network.start)
        self._forward_flow = np.maximum(self._run.flow * self._direction, 0.0)

        self._duty = station_duty(self._run, energy.sites)
        self._power_kw = energy.power_kw(self._duty.flow, self._duty.drop_m)
        self._station_links = [site.link for site in energy.sites]
        self._station_directions = np.array([site.direction for site in energy.sites])
        self._station_inlets = [site.upstream for site in energy.sites]
        self._station_outlets = [site.downstream for site in energy.sites]

    def energy_at_stake_kwh(self, allowed: Flags) -> Floats:
        """By link: a day's hydraulic energy in its flow and the head that it might take."""
        source_count = self._run.network.node_count - self._slack_m.shape[1]
        slack_by_node_m = np.pad(self._slack_m, ((0, 0), (0, source_count)), constant_values=np.inf)
        present_drops_m = self._duty.drop_m.sum(axis=1, keepdims=True)

        by_pressure_m = _SPARE_HEAD_FACTOR * slack_by_node_m[:, self._downstream] + present_drops_m
        by_closing_m = closing_estimate(self._response) / _CLOSING_OVERESTIMATE
        head_m = np.minimum(by_closing_m, by_pressure_m)
        return self._hours @ (self._forward_flow * head_m) * allowed * WATER_WEIGHT_KN_PER_M3

    def prospects_on(self, link: int) -> Iterator[Prospect]:
        """Each device takes, at each step, the trial loss with which it gains most."""
        throttling = self._throttling(link)
        losses_m = self._trial_losses_m(throttling)
        gains_kwh = self._gains_kwh(throttling, losses_m)
        best_trial = gains_kwh.argmax(axis=0)
        gain_by_device_kwh = gains_kwh.max(axis=0).sum(axis=0)

        steps = np.arange(len(self._run))
        outlet = self._downstream[link]
        plain_valve = len(self._energy.catalogue.machines)
        longest_step = int(self._hours.argmax())
        effect = _unit_vector(throttling.fall_m[longest_step])

        for device in _worthwhile(gain_by_device_kwh):
            loss_m = losses_m[best_trial[:, device], steps]
            yield Prospect(
                link=link,
                direction=int(self._direction[link]),
                model=None if device == plain_valve else device,
                gain_kwh=float(gain_by_device_kwh[device]),
                outlet_head_m=self._run.head_m[:, outlet] + loss_m * throttling.head_m[:, outlet],
                effect=effect,
            )

    def _throttling(self, link: int) -> _Throttling:
        loss = np.zeros(self._run.flow.shape)
        loss[:, link] = self._direction[link]
        change = self._response.linear.respond(head_loss=loss)

        through_stations = change.flow[:, self._station_links] * self._station_directions
        across_stations_m = change.head_m[:, self._station_inlets] - change.head_m[:, self._station_outlets]
        return _Throttling(
            link=link,
            head_m=change.head_m,
            fall_m=-change.head_m[:, : self._slack_m.shape[1]],
            change=change,
            own_flow=self._direction[link] * change.flow[:, link],
            station_flow=through_stations * self._response.active,
            station_drop_m=across_stations_m * self._response.active,
        )

    def _trial_losses_m(self, throttling: _Throttling) -> Floats:
        """By trial and step: up to where a junction reaches its floor, the pipe shuts or a tank runs low."""
        link = throttling.link
        by_pressure_m = self._most_loss_by_pressure_m(throttling)
        by_closing_m = self._forward_flow[:, link] / np.maximum(-throttling.own_flow, _TINY)
        is_open = self._run.state[:, link] > State.CLOSED
        most_m = np.minimum(by_pressure_m, by_closing_m) * is_open

        by_harm = share_without_harm(self._response, throttling.change, by_pressure_m[None], by_closing_m[None])
        return _TRIAL_SHARES * most_m * by_harm

    def _most_loss_by_pressure_m(self, throttling: _Throttling) -> Floats:
        """By step. A station further down hands over its own drop first, and then the pressures start to fall."""
        slack_used_per_m = (throttling.fall_m / self._slack_m).max(axis=1)
        by_junctions_m = 1 / np.maximum(slack_used_per_m, _LEAST_SLACK_USED_PER_M)

        handed_over_per_m = -throttling.station_drop_m
        until_open_m = self._duty.drop_m / np.maximum(handed_over_per_m, _LEAST_HANDOVER)
        by_station_m = np.where(handed_over_per_m > _LEAST_HANDOVER, until_open_m, np.inf)
        return np.minimum(by_junctions_m, by_station_m.min(axis=1, initial=np.inf))

    def _gains_kwh(self, throttling: _Throttling, losses_m: Floats) -> Floats:
        """By trial, step and device. The devices are the catalogue's models, then a plain valve."""
        station_flow = self._duty.flow + losses_m[:, :, None] * throttling.station_flow
        station_drop_m = self._duty.drop_m + losses_m[:, :, None] * throttling.station_drop_m
        at_other_turbines_kwh = self._hours * (self._energy.power_kw(station_flow, station_drop_m) - self._power_kw)
        at_pumps_kwh = losses_m * (self._lift_weights * throttling.fall_m).sum(axis=1)
        elsewhere_kwh = at_other_turbines_kwh + at_pumps_kwh

        own_flow = self._forward_flow[:, throttling.link] + losses_m * throttling.own_flow
        by_model_kw = self._energy.catalogue.operate(EVERY_MODEL, own_flow, losses_m).power_kw
        by_device_kw = np.pad(by_model_kw, ((0, 0), (0, 0), (0, 1)))
        return elsewhere_kwh[:, :, None] + self._hours[:, None] * by_device_kw


def _worthwhile(gain_by_device_kwh: Floats) -> list[int]:
    """The models that gain more than the plain valve, which comes last; and that too, if it gains at all."""
    to_beat_kwh = np.full(len(gain_by_device_kwh), gain_by_device_kwh[-1])
    to_beat_kwh[-1] = 0.0
    return np.flatnonzero(gain_by_device_kwh > to_beat_kwh + _LEAST_GAIN_KWH).tolist()


def _unit_vector(values: Floats) -> NDArray[np.float32]:
    return (values / (np.linalg.norm(values) + _TINY)).astype(np.float32)
