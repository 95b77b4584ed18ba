"""The keys that emergency-connect adds to summary.json."""

from dataclasses import dataclass

from pressure_tool.hydraulics.metrics import Figures
from pressure_tool.studies.common.records import Flow, Head, Omittable
from pressure_tool.studies.common.results.violations import Violation
from pressure_tool.studies.common.valves.tables import ValveRow
from pressure_tool.studies.emergency_connect.rows import OutageRow, ServiceKept, StepRow, TieRow
from pressure_tool.studies.emergency_connect.search.valve_place import ValvePlace


@dataclass(frozen=True, kw_only=True)
class Booster:
    """The duty of a pump that would bring the junctions which stay short to the minimum, at full demand."""

    head: Head
    flow: Flow | None  # None where no tie carries it


@dataclass(frozen=True, kw_only=True)
class EmergencyConnectFindings:
    """With --outage all, these are of the most harmful outage, but for `solves` and `outages`."""

    outage: str  # what is out
    closed_links: tuple[str, ...]  # to take it out
    ties: tuple[TieRow, ...]
    valves: tuple[ValveRow, ...]
    valve_place: ValvePlace
    fixed_setting_suffices: bool | None  # None without a valve
    fixed_settings_m: list[float] | None  # by valve, where they suffice
    cost: float  # of the ties and the valves
    normal: Figures  # without the outage
    service_fails_after_h: float | None  # with nothing done; None if it holds for as long as was simulated
    plan_fails_after_h: float | None  # likewise, for a plan with ties that meets the limits through the run
    booster: Booster | None
    violations: tuple[Violation, ...]
    solves: int  # in the search for plans
    outages: Omittable[tuple[OutageRow, ...]]  # with --outage all
    steps: tuple[StepRow, ...] = ()  # the links that they open are among the ties too
    # Summaries of release 0.1.0 lack the rest.
    service_kept: Omittable[ServiceKept]
    service_kept_unaided: Omittable[ServiceKept]  # with nothing done
