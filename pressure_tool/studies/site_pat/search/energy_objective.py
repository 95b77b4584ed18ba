"""The electricity of a set of stations, as an objective for the tuning."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.limits import Limits
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.sensitivity import Linearisation
from pressure_tool.hydraulics.turbines import Catalogue
from pressure_tool.network.valves import Site
from pressure_tool.search.valves.objectives import DutyResponse, Objective, PiecewiseCost
from pressure_tool.studies.site_pat.search.energy_response import TurbineResponse, cost_of_moving
from pressure_tool.studies.site_pat.search.pumping import extra_lift_kwh, lift_weights
from pressure_tool.studies.site_pat.search.scheme import Models, hours_a_day, station_duty

# The scale is the energy that counts as a cost of 1 in the tuning.
_SCALE_WITHOUT_TURBINES_KWH = 1.0
_SCALE_HOURS = 8  # of every turbine at its best point
_NEGLIGIBLE_COST = 0.003

_PRESSURE_WORTH = 0.01  # of the scale, for the whole mean pressure: it decides where energy does not
_LEAST_MEAN_PRESSURE_M = 1.0  # as a divisor


@dataclass(frozen=True, eq=False)
class EnergyObjective:
    """To be lowered, in kWh a day: the pumps' extra lift, less the turbines' energy, plus a little for pressure."""

    catalogue: Catalogue
    baseline: Run
    sites: tuple[Site, ...]
    models: Models

    def objective(self) -> Objective:
        return Objective(
            "energy",
            self._value,
            self._slope,
            scale=self._scale_kwh,
            duty_cost=self._duty_cost,
            negligible_cost=_NEGLIGIBLE_COST,
        )

    def energy_kwh(self, run: Run) -> float:
        """Generated in a day."""
        duty = station_duty(run, self.sites)
        return float(hours_a_day(run) @ self.power_kw(duty.flow, duty.drop_m))

    def power_kw(self, flow: Floats, drop_m: Floats) -> Floats:
        """Of all turbines together. Stations are the last axis."""
        total_kw = np.zeros(flow.shape[:-1])
        for station, model in self._model_by_station.items():
            total_kw += self.catalogue.operate(model, flow[..., station], drop_m[..., station]).power_kw
        return total_kw

    @cached_property
    def _model_by_station(self) -> dict[int, int]:
        """Only of the stations that have a turbine."""
        return {station: model for station, model in enumerate(self.models) if model is not None}

    @cached_property
    def _scale_kwh(self) -> float:
        best_power_kw = sum(self.catalogue.machines[model].power_kw for model in self._model_by_station.values())
        return _SCALE_WITHOUT_TURBINES_KWH + _SCALE_HOURS * best_power_kw

    @cached_property
    def _kwh_per_m_of_pressure(self) -> float:
        mean_pressure_m = max(abs(metrics.mean_pressure(self.baseline)), _LEAST_MEAN_PRESSURE_M)
        return _PRESSURE_WORTH * self._scale_kwh / mean_pressure_m

    def _value(self, run: Run, _: Limits) -> float:
        for_pressure_kwh = self._kwh_per_m_of_pressure * metrics.mean_pressure(run)
        return float(for_pressure_kwh + extra_lift_kwh(run, self.baseline) - self.energy_kwh(run))

    def _slope(self, linear: Linearisation, _: Limits) -> Floats:
        """The turbines' energy is left to `_duty_cost`."""
        return self._kwh_per_m_of_pressure * metrics.pressure_weights(linear.run) + lift_weights(linear.run)

    def _duty_cost(self, response: DutyResponse, radius: Floats) -> PiecewiseCost:
        duty = station_duty(response.run, self.sites)
        turbines = [
            TurbineResponse(self.catalogue, model, station, duty, response, self._scale_kwh)
            for station, model in self._model_by_station.items()
        ]
        return cost_of_moving(turbines, radius)
