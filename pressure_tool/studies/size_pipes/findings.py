"""The keys that size-pipes adds to summary.json."""

from dataclasses import dataclass

from pressure_tool.studies.common.results.violations import Violation
from pressure_tool.studies.size_pipes.rows import TotalRow


@dataclass(frozen=True, kw_only=True)
class SizePipesFindings:
    cost: float  # of the new pipes, in the catalogue's money
    totals: tuple[TotalRow, ...]
    violations: tuple[Violation, ...]
    solves: int  # by EPANET, during the search
    pumping_cost_change_per_year: float = 0.0  # positive where the pumps cost more than before
    present_cost: float = 0.0  # the pipes, their upkeep and that change, less the savings, over the lifetime
    not_lifted: tuple[str, ...] = ()  # junctions that dip below the minimum in the long run, no lower than before
