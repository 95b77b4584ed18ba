"""What a design must keep to, and how far it is from each limit.

That distance is the limit's slack, which is negative where the limit is broken. Slacks of all kinds are added up, so
each is scaled until 1 weighs like a metre of pressure.
"""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.limits import Limits
from pressure_tool.hydraulics.run import Run
from pressure_tool.network.model import Network
from pressure_tool.units import DAY

STILL_WATER_SLACK = 10  # of a velocity limit: a tenth too fast weighs like a metre of pressure

_LEAST_AREA_M2 = 1e-12  # a pump has none
_LEAST_BUDGET = 1.0  # spares a budget of nothing a division by zero
_BUDGET_ROUNDING_PERCENT = 1e-9  # so that a design which costs exactly the budget is within it


class LimitKind(Enum):
    """The comments give the rows and columns of each kind's slacks, and their unit."""

    MIN_PRESSURE = auto()  # by step and junction, in m
    MAX_PRESSURE = auto()  # by step and junction, in m
    VELOCITY = auto()  # by step and link, in tenths of the limit
    RATING = auto()  # by step and pipe that may change, in m
    TANK_LEVEL = auto()  # a row for the lowest level and one for the last, by tank, in m
    INFLOW = auto()  # one value, in per cent of the cap
    BUDGET = auto()  # one value, in per cent of the budget

    @property
    def holds_at_each_step(self) -> bool:
        """The other kinds hold for the run as a whole, and only under the normal demand."""
        return self not in (LimitKind.TANK_LEVEL, LimitKind.INFLOW, LimitKind.BUDGET)

    @property
    def is_in_metres(self) -> bool:
        """Whether its slack is a real pressure or level, and not a scaled share of the limit."""
        return self not in (LimitKind.VELOCITY, LimitKind.INFLOW, LimitKind.BUDGET)


Slacks = dict[LimitKind, Floats]  # of the kinds that are in force, in the order of LimitKind


class Constraint(NamedTuple):
    """One limit at one element and step: a row and a column of its kind's slacks."""

    kind: LimitKind
    step: int
    element: int


@dataclass(frozen=True, eq=False, kw_only=True)
class DesignLimits:
    """A limit that the user has not set is infinite, or None if it is a count."""

    service: Limits
    min_pressure_m: Floats  # by junction, with those where the service limits do not hold
    demand_factors: tuple[float, ...]  # of the loads; the first is the normal demand
    max_velocity_m_per_s: Floats  # by link
    lowest_tank_level_m: Floats  # by tank, at any time
    last_tank_level_m: Floats  # by tank, the least at the end of the run
    max_inflow_m3_per_day: float
    budget: float
    max_sizes: int | None
    max_materials: int | None

    @property
    def budget_scale(self) -> float:
        """The money that counts as 100 % in the budget's slack."""
        return max(self.budget, _LEAST_BUDGET)

    def max_flow(self, network: Network) -> Floats:
        """By link: the flow at its velocity limit, in m³/s."""
        return self.max_velocity_m_per_s * _flow_area_m2(network)

    def velocity_slack(self, run: Run, network: Network) -> Floats:
        share_of_limit = np.abs(run.flow) / self.max_flow(network)
        return STILL_WATER_SLACK * (1 - share_of_limit)

    def tank_slack(self, run: Run) -> Floats:
        level_m = run.tank_level_m
        at_lowest_m = level_m.min(axis=0) - self.lowest_tank_level_m
        at_end_m = level_m[-1] - self.last_tank_level_m
        return np.array([at_lowest_m, at_end_m])

    def inflow_slack(self, run: Run) -> Floats:
        supply, _ = metrics.supply_and_storage(run)
        inflow_m3_per_day = run.share @ supply * DAY
        spare_percent = 100 * (1 - inflow_m3_per_day / self.max_inflow_m3_per_day)
        return np.array([[spare_percent]])

    def budget_slack(self, cost: float) -> Floats:
        spare_percent = 100 * (self.budget - cost) / self.budget_scale
        return np.array([[spare_percent + _BUDGET_ROUNDING_PERCENT]])


def broken_elements(slack: Floats, tolerance: float) -> list[int]:
    """The elements that at some step are outside their limit by more than this, the worst first."""
    least_slack = slack.min(axis=0)
    worst_first = np.argsort(least_slack, kind="stable")
    count = np.count_nonzero(least_slack < -tolerance)
    return worst_first[:count].tolist()


def peak_velocity_m_per_s(run: Run) -> Floats:
    """By link, in either direction."""
    return np.abs(run.flow).max(axis=0) / _flow_area_m2(run.network)


def higher_end_pressure_m(pressure_m: Floats, network: Network, links: Ints) -> Floats:
    """By step and link, from pressures by step and junction. A tank or a reservoir counts as zero."""
    sources = network.node_count - pressure_m.shape[1]
    by_node_m = np.pad(pressure_m, ((0, 0), (0, sources)))
    at_start_m = by_node_m[:, network.start[links]]
    at_end_m = by_node_m[:, network.end[links]]
    return np.fmax(at_start_m, at_end_m)


def _flow_area_m2(network: Network) -> Floats:
    return np.maximum(network.area_m2, _LEAST_AREA_M2)
