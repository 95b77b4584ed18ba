"""How a design's losses respond to a small change of heads and flows."""

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics.balance import drawn_from_tanks
from pressure_tool.hydraulics.run import Run, inflow_to
from pressure_tool.hydraulics.sensitivity import Change, Linearisation, demand_slope
from pressure_tool.hydraulics.tariff import Tariff
from pressure_tool.search.harm.losses import Losses, Tolerances
from pressure_tool.units import DAY, HOURS_PER_DAY

_LEAST_PUMPED_M3_PER_S = 1e-6
_LEAST_LIFT_M = 0.01


class PumpingSlopes:
    """By step and pump: the day's pumping cost for a little more flow, or lift. Efficiencies are taken as fixed."""

    def __init__(self, run: Run, tariff: Tariff) -> None:
        network = run.network
        self.links = np.array(list(network.pumps), int)
        self.inlets = network.start[self.links]
        self.outlets = network.end[self.links]

        hours = HOURS_PER_DAY * run.share[:, None]
        cost = hours * run.pump_power_kw * tariff.price_per_kwh(run.time_s)
        lift_m = np.nan_to_num(run.head_m[:, self.outlets] - run.head_m[:, self.inlets])
        self.per_flow = cost / np.maximum(run.flow[:, self.links], _LEAST_PUMPED_M3_PER_S)
        self.per_lift_m = cost / np.maximum(lift_m, _LEAST_LIFT_M)

    def extra_cost(self, change: Change) -> Floats:
        """By step."""
        more_lift_m = change.head_m[:, self.outlets] - change.head_m[:, self.inlets]
        return (self.per_flow * change.flow[:, self.links] + self.per_lift_m * more_lift_m).sum(axis=1)


class LossSlopes:
    """`refill_cost` is that of pumping a m³ which the tanks have gone without, where a run does not show it."""

    def __init__(self, linear: Linearisation, tolerances: Tolerances, refill_cost: float) -> None:
        self._run = linear.run
        self._water_price = tolerances.water_price
        self._refill_cost = refill_cost
        self._leak_slope = linear.leak_slope
        self._demand_slope = demand_slope(linear.run)
        self._pumping = PumpingSlopes(linear.run, tolerances.tariff)
        self._seconds_a_day = DAY * linear.run.share[:, None]

    def losses(self, change: Change) -> Losses:
        """Each step's part in them."""
        network = self._run.network
        seconds = self._seconds_a_day
        rise_m = change.head_m[:, : network.junction_count]
        more_leakage = seconds * (self._leak_slope * rise_m).sum(axis=1, keepdims=True)
        inflow_lost = self._tank_inflow_lost(change)
        turnover_lost = -seconds * drawn_from_tanks(network, self._run.flow, change.flow)
        return Losses(
            tank=inflow_lost,
            turnover=turnover_lost,
            refill=turnover_lost + inflow_lost,
            export=-seconds * inflow_to(network, change.flow, network.reservoir_nodes),
            demand=-seconds * (self._demand_slope * rise_m).sum(axis=1, keepdims=True),
            pumping=self.extra_pumping_cost(change)[:, None] + self._water_price * more_leakage,
        )

    def extra_pumping_cost(self, change: Change) -> Floats:
        """Each step's part in that of a day."""
        return self._pumping.extra_cost(change) + self._refill_cost * self._tank_inflow_lost(change).sum(axis=1)

    def _tank_inflow_lost(self, change: Change) -> Floats:
        network = self._run.network
        return -self._seconds_a_day * inflow_to(network, change.flow, network.tank_nodes)
