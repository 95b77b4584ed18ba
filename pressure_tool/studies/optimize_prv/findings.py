"""The keys that optimize-prv adds to summary.json."""

from dataclasses import dataclass

from pressure_tool.studies.common.results.violations import Violation
from pressure_tool.studies.common.valves.safety import MoreDemand
from pressure_tool.studies.common.valves.tables import ValveRow


@dataclass(frozen=True, kw_only=True)
class OptimizePrvFindings:
    valves: tuple[ValveRow, ...]
    more_demand: MoreDemand | None  # None where that has no solution, or supplies no junction
    violations: tuple[Violation, ...]
    solves: int  # by EPANET, in the search
