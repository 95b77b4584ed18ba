"""Where a run's water goes, and what it costs to pump."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.run import Run, inflow_to
from pressure_tool.hydraulics.tariff import Tariff
from pressure_tool.network.model import Network
from pressure_tool.units import DAY, HOURS_PER_DAY


@dataclass(frozen=True, eq=False, kw_only=True)
class Balance:
    """Means over time. Volumes are in m³ a day."""

    leakage: float
    required: float
    delivered: float
    supply: float  # net, from reservoirs and inflow junctions
    pumping_kwh_per_day: float
    pumping_cost_per_day: float
    mean_pressure_m: float
    reservoir_intake: Floats  # net, by reservoir: negative for one that supplies
    tank_gain: Floats  # net, by tank
    tank_turnover: Floats  # all that is drawn from each tank
    tank_level_m: Floats

    @property
    def tank_refill(self) -> Floats:
        """All that flows into each tank."""
        return self.tank_turnover + self.tank_gain


def balance_of(run: Run, tariff: Tariff) -> Balance:
    network = run.network
    seconds_a_day = run.share * DAY
    cost_per_h = (run.pump_power_kw * tariff.price_per_kwh(run.time_s)).sum(axis=1)
    return Balance(
        leakage=metrics.per_day(run, run.leakage),
        required=metrics.per_day(run, np.maximum(run.required, 0.0)),
        delivered=metrics.per_day(run, np.maximum(run.delivered, 0.0)),
        supply=float(seconds_a_day @ metrics.supply_and_storage(run).supply),
        pumping_kwh_per_day=metrics.pumping_kwh(run),
        pumping_cost_per_day=float(run.share @ cost_per_h) * HOURS_PER_DAY,
        mean_pressure_m=metrics.mean_pressure(run),
        reservoir_intake=seconds_a_day @ inflow_to(network, run.flow, network.reservoir_nodes),
        tank_gain=seconds_a_day @ inflow_to(network, run.flow, network.tank_nodes),
        tank_turnover=seconds_a_day @ drawn_from_tanks(network, run.flow, run.flow),
        tank_level_m=run.share @ run.tank_level_m,
    )


def drawn_from_tanks(network: Network, flow: Floats, counted: Floats) -> Floats:
    """By step and tank: the sum of `counted`, outwards, over the links in which `flow` leaves the tank."""
    drawn = np.zeros((len(flow), len(network.tanks)))
    for tank, node in enumerate(network.tank_nodes):
        links = network.links_at(node)
        outwards = np.where(network.start[links] == node, 1.0, -1.0)
        is_drawing = flow[:, links] * outwards > 0
        drawn[:, tank] = (counted[:, links] * outwards * is_drawing).sum(axis=1)
    return drawn


def mean_balance(parts: Sequence[Balance], seconds: Sequence[float]) -> Balance:
    """Of parts that last so long."""
    shares = np.array(seconds) / sum(seconds)
    means = {item.name: shares @ np.array([getattr(part, item.name) for part in parts]) for item in fields(Balance)}
    return Balance(**means)
