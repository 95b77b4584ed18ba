"""What it costs that stations make the pumps lift higher. These estimates only steer the search."""

from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics.run import Run
from pressure_tool.units import HOURS_PER_DAY, WATER_WEIGHT_KN_PER_M3

_PUMP_EFFICIENCY = 0.75  # the pumping that is reported is EPANET's, with the file's efficiencies
_TINY = 1e-12  # spares a pump that never runs a division by zero


class _PumpDuty(NamedTuple):
    """By step and pump."""

    kwh_per_m: Floats  # the step's part of a day's energy, for each metre of lift
    lift_m: Floats


def _pump_duty(run: Run) -> _PumpDuty:
    network = run.network
    pumps = list(network.pumps)
    hours = HOURS_PER_DAY * run.share[:, None]
    kwh_per_m = hours * run.flow[:, pumps] * WATER_WEIGHT_KN_PER_M3 / _PUMP_EFFICIENCY

    outlet_head_m = run.head_m[:, network.end[pumps]]
    inlet_head_m = run.head_m[:, network.start[pumps]]
    return _PumpDuty(kwh_per_m, lift_m=np.nan_to_num(outlet_head_m - inlet_head_m))


def extra_lift_kwh(run: Run, baseline: Run) -> float:
    """In a day: the energy of each pump's lift beyond its mean lift in the baseline. Negative where it lifts less."""
    if not run.network.pumps:
        return 0.0

    before = _pump_duty(baseline)
    kwh_before = (before.kwh_per_m * before.lift_m).sum(axis=0)
    usual_lift_m = kwh_before / np.maximum(before.kwh_per_m.sum(axis=0), _TINY)
    ran_before = usual_lift_m > 0

    after = _pump_duty(run)
    extra_kwh = after.kwh_per_m * (after.lift_m - usual_lift_m) * ran_before
    return float(extra_kwh.sum())


def lift_weights(run: Run) -> Floats:
    """By step and junction: the pumps' extra kWh a day for a metre more of head there."""
    network = run.network
    pumps = list(network.pumps)
    kwh_per_m = _pump_duty(run).kwh_per_m

    weights = np.zeros(run.head_m.shape)
    np.add.at(weights.T, network.end[pumps], kwh_per_m.T)
    np.subtract.at(weights.T, network.start[pumps], kwh_per_m.T)
    return weights[:, : network.junction_count]
