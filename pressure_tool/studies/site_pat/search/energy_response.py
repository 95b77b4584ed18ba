"""How the turbines' energy responds to one step of the tuning.

Each turbine's energy in each period is followed along its own head drop, through its concave envelope. So a step sees
the best point, and the power beyond the head at which the machine starts, which a derivative would not show.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics.turbines import Catalogue
from pressure_tool.search.valves.objectives import DutyResponse, PiecewiseCost
from pressure_tool.studies.site_pat.search.scheme import StationDuty, hours_a_day

# The changes of head drop at which the energy is worked out.
_RISES_M = np.array([0.1, 0.3, 0.8, 2, 4, 7, 11, 16, 24, 40, 80])
_TRIAL_CHANGES_M = np.concatenate([-_RISES_M[::-1], [0.0], _RISES_M])

_FLOW_NUDGE = 0.01  # the share of the flow, up and down, for a central difference
_LEAST_BEND = 0.03  # the share by which the slope must fall at a corner; slighter ones would only swell the programme
_SAME_CHANGE_M = 1e-6

# These keep divisors away from zero.
_LEAST_DROP_PER_M = 1e-6  # of outlet head
_LEAST_FLOW_M3_S = 1e-9
_LEAST_WEIGHT = 1e-300


class _Envelope(NamedTuple):
    """A concave broken line over the change of head drop."""

    corners_m: list[float]  # with both ends
    slopes: Floats  # between them, falling


class _EnergyCurve(NamedTuple):
    """One turbine in one period."""

    drop_row: Floats  # by variable: how its mean head drop moves
    envelope: _Envelope


class TurbineResponse:
    """One turbine near its present duty. Its energy is counted in shares of the objective's scale.

    A period is the steps in which one variable, the station's own, sets its outlet head.
    """

    def __init__(
        self,
        catalogue: Catalogue,
        model: int,
        station: int,
        duty: StationDuty,
        response: DutyResponse,
        scale_kwh: float,
    ) -> None:
        self._catalogue = catalogue
        self._model = model

        # By step, in one column.
        self._flow = duty.flow[:, [station]]
        self._drop_m = duty.drop_m[:, [station]]

        # By step and variable.
        self._flow_rows = response.flow_rows[:, station]
        self._drop_rows = response.drop_rows[:, station]

        # By step.
        self._worth_per_kw = hours_a_day(response.run) * response.active[:, station] / scale_kwh
        self._own_variable = response.weights[:, station].argmax(axis=1)
        steps = np.arange(len(response.run))
        own_drop_per_m = np.minimum(self._drop_rows[steps, self._own_variable], -_LEAST_DROP_PER_M)
        self._flow_per_m_of_drop = self._flow_rows[steps, self._own_variable] / own_drop_per_m

    def gain_from_flow(self) -> Floats:
        """By variable: the energy from the change of flow that does not come of the station's own throttling."""
        flow = self._flow[:, 0]
        nudged_flows = flow * [[1 + _FLOW_NUDGE], [1 - _FLOW_NUDGE]]
        with_more_kw, with_less_kw = self._power_kw(nudged_flows, self._drop_m[:, 0])
        kw_per_flow = (with_more_kw - with_less_kw) / np.maximum(2 * _FLOW_NUDGE * flow, _LEAST_FLOW_M3_S)

        other_flow_rows = self._flow_rows - self._flow_per_m_of_drop[:, None] * self._drop_rows
        return (self._worth_per_kw * kw_per_flow) @ other_flow_rows

    def energy_curves(self, radius: Floats) -> Iterator[_EnergyCurve]:
        """For each period, as far as a move within this radius can take the head drop."""
        periods, period_of_step = np.unique(self._own_variable, return_inverse=True)

        # By period and step: the weights of a sum of energy, and of a mean.
        summing = np.eye(len(periods))[period_of_step].T * self._worth_per_kw
        averaging = summing / np.maximum(summing.sum(axis=1, keepdims=True), _LEAST_WEIGHT)

        # By period and trial. The head drop cannot fall below zero.
        drop_rows = averaging @ self._drop_rows
        reach_m = (np.abs(drop_rows) @ radius)[:, None]
        most_fall_m = np.minimum(reach_m, averaging @ self._drop_m)
        changes_m = np.clip(_TRIAL_CHANGES_M, -most_fall_m, reach_m)
        energies = summing @ self._power_after_kw(changes_m[period_of_step])

        for drop_row, change_m, energy in zip(drop_rows, changes_m, energies, strict=True):
            yield _EnergyCurve(drop_row, _concave_envelope(change_m.tolist(), energy.tolist()))

    def _power_after_kw(self, changes_m: Floats) -> Floats:
        """By step and trial, where the station's own throttling changes its head drop, and the flow with it."""
        flow = self._flow + self._flow_per_m_of_drop[:, None] * changes_m
        return self._power_kw(flow, self._drop_m + changes_m)

    def _power_kw(self, flow: Floats, drop_m: Floats) -> Floats:
        return self._catalogue.operate(self._model, flow, drop_m).power_kw


def cost_of_moving(turbines: Sequence[TurbineResponse], radius: Floats) -> PiecewiseCost:
    """The energy lost by a move within this radius.

    Each curve gains at its first slope throughout, and gives back the fall of the slope beyond each corner.
    """
    gradient = np.zeros(len(radius))
    rows: list[Floats] = []
    at_least: list[float] = []
    prices: list[float] = []

    for turbine in turbines:
        gradient -= turbine.gain_from_flow()
        for drop_row, (corners_m, slopes) in turbine.energy_curves(radius):
            first_slope = slopes[0] if len(slopes) else 0.0
            gradient -= drop_row * first_slope

            for corner_m, bend in zip(corners_m[1:-1], np.diff(slopes).tolist(), strict=True):
                rows.append(-drop_row)
                at_least.append(-corner_m)
                prices.append(-bend)

    return PiecewiseCost(
        gradient=gradient,
        rows=np.reshape(rows, (-1, len(radius))),
        at_least=np.array(at_least),
        prices=np.array(prices),
    )


def _concave_envelope(changes_m: list[float], energies: list[float]) -> _Envelope:
    """The upper hull of these points, whose changes must not fall."""
    corners_m: list[float] = []
    heights: list[float] = []
    for change_m, energy in zip(changes_m, energies, strict=True):
        if corners_m and change_m < corners_m[-1] + _SAME_CHANGE_M:
            continue

        while len(corners_m) > 1:
            slope_before = (heights[-1] - heights[-2]) / (corners_m[-1] - corners_m[-2])
            slope_after = (energy - heights[-1]) / (change_m - corners_m[-1])
            if slope_before - slope_after > _LEAST_BEND * abs(slope_before):
                break
            corners_m.pop()
            heights.pop()

        corners_m.append(change_m)
        heights.append(energy)
    return _Envelope(corners_m, slopes=np.diff(heights) / np.diff(corners_m))
