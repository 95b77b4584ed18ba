"""The rows of the tables of optimize-prv. Their fields are the columns of the CSV files.

Pressures are None where no junction is supplied, and `saved_percent` is None where nothing leaked before. Leakage
is that of the long run where the headline's is, or where this saves less than the file's own period.
"""

from dataclasses import dataclass

from pressure_tool.studies.common.records import Cost, DailyVolume, Payback, Pressure, YearlyMoney, YearlyVolume


@dataclass(frozen=True, kw_only=True)
class TradeoffRow:
    """The design to recommend for one number of new valves."""

    valves: int  # new ones allowed
    valves_used: int  # fewer, where a further one gains nothing
    links: str  # of new and retuned valves alike, with spaces between
    leakage: DailyVolume
    saved_percent: float | None
    saved: YearlyVolume  # negative where leakage rises
    mean_pressure: Pressure | None
    min_pressure: Pressure | None
    nodes_above: int  # the maximum pressure, at any time
    cost: Cost  # of the new stations and the closures
    saving_per_year: YearlyMoney  # from water and bursts, less upkeep and the change in the cost of pumping
    payback_years: Payback | None  # None where it never pays back
    pumping_change_kwh_per_day: float  # positive where the pumps take more than before
    pumping_cost_change_per_year: float
    closures: int
    closed_links: str


@dataclass(frozen=True, kw_only=True)
class ToleranceRow:
    """The design to recommend for one allowed shortfall."""

    tolerance: Pressure  # below the minimum
    links: str
    leakage: DailyVolume
    saved_percent: float | None
    demand_lost: DailyVolume  # that consumers got without the design
    mean_pressure: Pressure | None
    min_pressure: Pressure | None
