"""What a design must keep to, and how far it is from each limit.

That distance is the limit's slack, which is negative where the limit is broken. Slacks of all kinds are added up, so
each is scaled until 1 weighs like a metre of pressure.
"""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.hydraulics import metrics
from pressure_tool.hydraulics.limits import TOLERANCE_M, Limits, TankFloors
from pressure_tool.hydraulics.long_run.record import LongRun
from pressure_tool.hydraulics.run import Run
from pressure_tool.network.model import Network
from pressure_tool.search.harm.losses import Tolerances
from pressure_tool.search.harm.weeks import Weeks
from pressure_tool.search.valves.balances import Balances
from pressure_tool.studies.size_pipes.search.long_run import PipesLongRun
from pressure_tool.units import DAY

STILL_WATER_SLACK = 10  # of a velocity limit: a tenth too fast weighs like a metre of pressure

_SAME_PRESSURE_M = 1e-6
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
    LOSS = auto()  # one row, by limit on a tank's flows, an export or the demand, in shares of what may be lost
    PUMPING = auto()  # one value, in the balances' unit of money
    INFLOW = auto()  # one value, in per cent of the cap
    BUDGET = auto()  # one value, in per cent of the budget

    @property
    def holds_at_each_step(self) -> bool:
        """The other kinds hold for the run as a whole, and only under the normal demand."""
        return self in (LimitKind.MIN_PRESSURE, LimitKind.MAX_PRESSURE, LimitKind.VELOCITY, LimitKind.RATING)

    @property
    def is_in_metres(self) -> bool:
        """Whether its slack is a real pressure or level, and not a scaled share of the limit."""
        return self in (LimitKind.MIN_PRESSURE, LimitKind.MAX_PRESSURE, LimitKind.RATING, LimitKind.TANK_LEVEL)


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
    max_velocity_for_leakage_m_per_s: Floats  # the same, in a search that narrows pipes to cut leakage
    max_inflow_m3_per_day: float
    budget: float
    max_sizes: int | None
    max_materials: int | None

    # The limits on harm. With `weeks` they hold in the long run, and otherwise in the normal demand's run.
    tolerances: Tolerances  # they always measure extra pumping
    pumping_must_pay: bool  # otherwise it only has its price
    weeks: Weeks | None
    balances: Balances | None
    tank_floors: TankFloors | None

    @property
    def budget_scale(self) -> float:
        """The money that counts as 100 % in the budget's slack."""
        return max(self.budget, _LEAST_BUDGET)

    def max_flow(self, network: Network) -> Floats:
        """By link: the flow at its velocity limit, in m³/s."""
        return self.max_velocity_m_per_s * _flow_area_m2(network)

    def velocity_slack(self, flow: Floats, network: Network) -> Floats:
        share_of_limit = np.abs(flow) / self.max_flow(network)
        return STILL_WATER_SLACK * (1 - share_of_limit)

    def dips(self, long_run: LongRun) -> Flags:
        """By junction: whether it is ever below the minimum, or cut off."""
        extremes = long_run.extremes
        is_ever_below = extremes.lowest_m < self.service.min_m - TOLERANCE_M
        return self.service.holds & (is_ever_below | np.isfinite(extremes.first_cut_off_s))

    def inflow_slack(self, inflow_m3_per_day: float) -> Floats:
        spare_percent = 100 * (1 - inflow_m3_per_day / self.max_inflow_m3_per_day)
        return np.array([[spare_percent]])

    def budget_slack(self, cost: float) -> Floats:
        spare_percent = 100 * (self.budget - cost) / self.budget_scale
        return np.array([[spare_percent + _BUDGET_ROUNDING_PERCENT]])


def minimum_gives_full_demand(network: Network, service: Limits) -> bool:
    """Whether a design that keeps the minimum loses no demand."""
    if not network.settings.pressure_driven:
        return True
    consumers_min_m = service.min_m[network.has_demand]
    return bool((consumers_min_m >= network.settings.required_pressure_m - _SAME_PRESSURE_M).all())


def tank_slack(floors: TankFloors, run: Run) -> Floats:
    level_m = run.tank_level_m
    at_lowest_m = level_m.min(axis=0) - floors.lowest_m
    at_end_m = level_m[-1] - floors.final_m
    return np.array([at_lowest_m, at_end_m])


def balance_slacks(balances: Balances, run: Run) -> Slacks:
    """Pumping is a kind of its own, since it can have a price where the other losses have a limit."""
    slack = balances.judge(run).slack_m[None, :]
    losses = slack.shape[1] - int(np.isfinite(balances.allowed.pumping[0]))
    by_kind = {LimitKind.LOSS: slack[:, :losses], LimitKind.PUMPING: slack[:, losses:]}
    return {kind: each for kind, each in by_kind.items() if each.size}


def inflow_m3_per_day(run: Run) -> float:
    supply, _ = metrics.supply_and_storage(run)
    return float(run.share @ supply * DAY)


def broken_elements(slack: Floats, tolerance: float) -> list[int]:
    """The elements that at some step are outside their limit by more than this, the worst first."""
    least_slack = slack.min(axis=0)
    worst_first = np.argsort(least_slack, kind="stable")
    count = np.count_nonzero(least_slack < -tolerance)
    return worst_first[:count].tolist()


def peak_velocity_m_per_s(run: Run, long_run: PipesLongRun | None) -> Floats:
    """By link, in either direction and in either run."""
    peak_flow = np.abs(run.flow).max(axis=0)
    if long_run:
        peak_flow = np.maximum(peak_flow, long_run.peak_flow)
    return peak_flow / _flow_area_m2(run.network)


def higher_end_pressure_m(pressure_m: Floats, network: Network, links: Ints) -> Floats:
    """By step and link, from pressures by step and junction. A tank or a reservoir counts as zero."""
    sources = network.node_count - pressure_m.shape[1]
    by_node_m = np.pad(pressure_m, ((0, 0), (0, sources)))
    at_start_m = by_node_m[:, network.start[links]]
    at_end_m = by_node_m[:, network.end[links]]
    return np.fmax(at_start_m, at_end_m)


def _flow_area_m2(network: Network) -> Floats:
    return np.maximum(network.area_m2, _LEAST_AREA_M2)
