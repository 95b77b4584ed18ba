"""The keys that optimize-prv adds to summary.json."""

from dataclasses import dataclass

from pressure_tool.studies.common.records import Omittable
from pressure_tool.studies.common.results.violations import Violation
from pressure_tool.studies.common.valves.safety import MoreDemand
from pressure_tool.studies.common.valves.tables import ValveRow
from pressure_tool.studies.optimize_prv.ceiling import Ceiling
from pressure_tool.studies.optimize_prv.closure_hint import ClosureHint
from pressure_tool.studies.optimize_prv.zones import ZoneRow, ZoneSafety


@dataclass(frozen=True, kw_only=True)
class OptimizePrvFindings:
    valves: tuple[ValveRow, ...]
    more_demand: MoreDemand | None  # None where that has no solution, or supplies no junction
    violations: tuple[Violation, ...]
    solves: int  # by EPANET, in the search
    # Summaries of release 0.1.0 lack the rest.
    ceiling: Omittable[Ceiling]
    zones: Omittable[tuple[ZoneRow, ...]]
    zone_safety: Omittable[ZoneSafety]
    with_closures: Omittable[ClosureHint]  # only where they would be likely to save much more
