"""The electricity of a set of stations, as an objective for the tuning."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.limits import Limits
from pressure_tool.hydraulics.run import Run
from pressure_tool.hydraulics.sensitivity import Linearisation
from pressure_tool.hydraulics.turbines import Catalogue
from pressure_tool.network.valves import Site
from pressure_tool.search.valves.objectives import DutyResponse, Objective, PiecewiseCost
from pressure_tool.units import WATER_WEIGHT_KN_PER_M3

Models = tuple[int | None, ...]  # by station; None is a plain valve

_PUMP_EFFICIENCY = 0.75  # only steers the search; the reported pumping is EPANET's
_PRESSURE_WORTH = 0.01  # of the scale, for the whole mean pressure: it decides where energy does not
_STEPS_M = np.array([0.1, 0.3, 0.8, 2, 4, 7, 11, 16, 24, 40, 80])
_LADDER_M = np.concatenate([-_STEPS_M[::-1], [0.0], _STEPS_M])


def station_duty(run: Run, sites: Sequence[Site]) -> tuple[Floats, Floats]:
    """Flow and head drop, by step and installed valve."""
    flow = run.flow[:, [site.link for site in sites]] * np.array([site.direction for site in sites])
    return np.maximum(flow, 0.0), np.fmax(run.inlet_head_m - run.outlet_head_m, 0.0)


@dataclass(frozen=True, eq=False)
class EnergyObjective:
    catalogue: Catalogue
    baseline: Run
    sites: tuple[Site, ...]
    models: Models

    @property
    def turbines(self) -> list[tuple[int, int]]:
        return [(place, model) for place, model in enumerate(self.models) if model is not None]

    @property
    def scale(self) -> float:
        return 1.0 + 8 * sum(self.catalogue.machines[model].power_kw for _, model in self.turbines)

    def objective(self) -> Objective:
        per_metre = _PRESSURE_WORTH * self.scale / max(abs(metrics.mean_pressure(self.baseline)), 1.0)

        def value(run: Run, _: Limits) -> float:
            energy = 24 * run.share @ self.power_kw(*station_duty(run, self.sites))
            return float(per_metre * metrics.mean_pressure(run) + self.extra_lift_kwh(run) - energy)

        def slope(linear: Linearisation, _: Limits) -> Floats:
            return per_metre * metrics.pressure_weights(linear.run) + lift_weights(linear.run)

        return Objective("energy", value, slope, self.scale, self._duty_cost)

    def power_kw(self, flow: Floats, drop_m: Floats) -> Floats:
        """Of all turbines together. Stations are the last axis."""
        powers = (self.catalogue.operate(model, flow[..., at], drop_m[..., at]).power_kw for at, model in self.turbines)
        return sum(powers, np.zeros(flow.shape[:-1]))

    def extra_lift_kwh(self, run: Run) -> float:
        """What it costs in a day that the pumps lift higher than they did."""
        if not run.network.pumps:
            return 0.0
        (flow, lift), (flow_before, lift_before) = _pumping(run), _pumping(self.baseline)
        usual = (flow_before * lift_before).sum(axis=0) / np.maximum(flow_before.sum(axis=0), 1e-12)
        return float((flow * (lift - usual) * (usual > 0)).sum())

    def _duty_cost(self, response: DutyResponse, radius: Floats) -> PiecewiseCost:
        """Each turbine's energy in each period is followed along its own head drop, through its concave envelope.

        So a step sees the best point, and the power beyond the head at which the machine starts.
        """
        run = response.run
        flow, drop = station_duty(run, self.sites)
        flow_rows, drop_rows = response.flow_rows, response.drop_rows
        gradient, rows, at_least, prices = np.zeros(len(radius)), [], [], []
        for place, model in self.turbines:
            weight = 24 * run.share * response.active[:, place] / self.scale
            variable = response.weights[:, place].argmax(axis=1)
            own = np.arange(len(run)), place, variable
            flow_per_m = flow_rows[own] / np.minimum(drop_rows[own], -1e-6)
            nudged = self.catalogue.operate(model, flow[:, place] * [[1.01], [0.99]], drop[:, place]).power_kw
            per_flow = (nudged[0] - nudged[1]) / np.maximum(0.02 * flow[:, place], 1e-9)
            gradient -= (weight * per_flow) @ (flow_rows[:, place] - flow_per_m[:, None] * drop_rows[:, place])
            used, period = np.unique(variable, return_inverse=True)
            summed = np.eye(len(used))[period].T * weight
            mean = summed / np.maximum(summed.sum(axis=1, keepdims=True), 1e-300)
            mean_rows = mean @ drop_rows[:, place]
            reach = (np.abs(mean_rows) @ radius)[:, None]
            moves = np.clip(_LADDER_M, -np.minimum(reach, mean @ drop[:, [place]]), reach)
            duty = flow[:, [place]] + flow_per_m[:, None] * moves[period], drop[:, [place]] + moves[period]
            energies = summed @ self.catalogue.operate(model, *duty).power_kw
            for row, move, energy in zip(mean_rows, moves, energies, strict=True):
                corners, slopes = _concave_envelope(move.tolist(), energy.tolist())
                gradient -= row * (slopes[0] if len(slopes) else 0.0)
                rows += [-row] * len(slopes[1:])
                at_least += [-corner for corner in corners[1:-1]]
                prices += (-np.diff(slopes)).tolist()
        return PiecewiseCost(gradient, np.reshape(rows, (-1, len(radius))), np.array(at_least), np.array(prices))


def _pumping(run: Run) -> tuple[Floats, Floats]:
    """By step and pump: kWh a day for each metre of lift, and the lift."""
    network, pumps = run.network, list(run.network.pumps)
    lift = np.nan_to_num(run.head_m[:, network.end[pumps]] - run.head_m[:, network.start[pumps]])
    return 24 * run.share[:, None] * run.flow[:, pumps] * WATER_WEIGHT_KN_PER_M3 / _PUMP_EFFICIENCY, lift


def lift_weights(run: Run) -> Floats:
    """The pumps' kWh a day for a metre more at each junction, by step."""
    network, pumps = run.network, list(run.network.pumps)
    weights, per_metre = np.zeros(run.head_m.shape), _pumping(run)[0]
    np.add.at(weights.T, network.end[pumps], per_metre.T)
    np.subtract.at(weights.T, network.start[pumps], per_metre.T)
    return weights[:, : network.junction_count]


def _concave_envelope(xs: list[float], ys: list[float]) -> tuple[list[float], Floats]:
    """Its corners, and the slopes between them. Slight corners are left out, to keep the programme small."""
    hull: list[tuple[float, float]] = []
    for x, y in zip(xs, ys, strict=True):
        if hull and x < hull[-1][0] + 1e-6:
            continue
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            before, after = (y1 - y0) / (x1 - x0), (y - y1) / (x - x1)
            if before - after > 0.03 * abs(before):
                break
            hull.pop()
        hull.append((x, y))
    corners, values = np.array(hull).T
    return corners.tolist(), np.diff(values) / np.diff(corners)
