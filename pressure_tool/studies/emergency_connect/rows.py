"""The rows of the tables of emergency-connect. Their fields are the columns of the CSV files."""

from dataclasses import dataclass
from typing import Literal

from pressure_tool.studies.common.records import Cost, DailyVolume, Length, NominalSize, Pressure, Velocity
from pressure_tool.studies.emergency_connect.search.valve_place import ValvePlace

SupplyState = Literal["normal", "outage", "tie alone", "tie with valve"]
Period = Literal["peak", "night", "worst"]  # of greatest and least demand, and of the outage's greatest deficit


@dataclass(frozen=True, kw_only=True)
class StepRow:
    """A pump that the plan starts, or a link that it opens, for the whole outage."""

    link: str
    action: Literal["start", "open"]
    speed: float | None  # of a pump, relative to that of its curve
    overrides_controls: bool  # its controls, rules or speed pattern must be put out of action


@dataclass(frozen=True, kw_only=True)
class TieRow:
    """One tie of the chosen plan. The IDs are those of design.inp."""

    link: str
    from_: str  # the donor
    to: str
    new: bool  # otherwise a closed link is opened
    diameter: NominalSize
    length: Length
    max_velocity: Velocity
    split_pipe: str | None  # where one end of the tie is a tap on this pipe
    split_at: Length | None  # from that pipe's start
    cost: Cost  # without its valve


@dataclass(frozen=True, kw_only=True)
class OptionRow:
    """A plan that was tried. Excess and deficit are summed over the junctions, and averaged over time."""

    rank: int
    ties: str
    diameter: NominalSize | None  # the largest of its new ties
    length: Length  # of all its new ties
    valve: ValvePlace
    max_velocity: Velocity | None  # in any of its ties
    excess: Pressure
    deficit: Pressure
    cost: Cost  # with its valves
    feasible: bool
    harmless: bool  # within the velocity limit, and no worse for any junction, tank or export that the outage spares


@dataclass(frozen=True, kw_only=True)
class ServiceRow:
    """Shares of the junctions where the limits hold, and of their demand."""

    state: SupplyState
    period: Period
    time_h: float  # since the start of the run
    nodes_cut_off_percent: float
    nodes_below_percent: float
    nodes_within_percent: float
    nodes_above_percent: float
    demand_cut_off_percent: float
    demand_below_percent: float
    demand_within_percent: float
    demand_above_percent: float
    critical_node: str | None  # with the least pressure to spare; None if all are cut off
    critical_pressure: Pressure | None


@dataclass(frozen=True, kw_only=True)
class HourlyFrontRow:
    """One setting in one hour. Excess and deficit are summed over the junctions."""

    time_h: float  # by the clock
    setting: Pressure | None  # of the plan's first valve, if it has any
    excess: Pressure
    deficit: Pressure
    on_front: bool  # no other setting is better in one and as good in the other
    chosen: bool  # the rule curve's own


@dataclass(frozen=True, kw_only=True)
class OutageRow:
    """The loss of one source: first with nothing done, then, from `ties` on, with its best plan."""

    harm_rank: int
    cost_rank: int
    source: str
    nodes_cut_off: int
    nodes_below: int
    demand_lost: DailyVolume
    service_fails_after_h: float | None
    ties: str
    valve: ValvePlace
    deficit: Pressure
    cost: Cost
    feasible: bool


@dataclass(frozen=True, kw_only=True)
class ServiceKept:
    """Through the whole run, of the junctions where the limits hold."""

    junctions_percent: float  # that are never cut off or below the minimum
    demand_percent: float  # of all their demand, the part that is delivered
