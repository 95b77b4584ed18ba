"""The keys that site-pat adds to summary.json."""

from dataclasses import dataclass

from pressure_tool.studies.common.records import Omittable
from pressure_tool.studies.common.results.violations import Violation
from pressure_tool.studies.common.valves.tables import ValveRow
from pressure_tool.studies.site_pat.appraisal import Appraisal, TurbinesAdd
from pressure_tool.studies.site_pat.rows import ComparisonRow, TurbineRow


@dataclass(frozen=True, kw_only=True)
class SitePatFindings(Appraisal):
    """The appraisal is that of the design that was written."""

    turbines: tuple[TurbineRow, ...]
    valves: tuple[ValveRow, ...]  # the stations without a turbine, new or the file's own
    picked_row: int | None  # of front.csv; None where the design is not on the front
    turbines_pay: bool  # the design is worth more than `prv_only`, and than nothing if that misses the limits
    prv_only: ComparisonRow
    generic_catalog: bool
    violations: tuple[Violation, ...]
    solves: int  # of the search
    turbines_add: Omittable[TurbinesAdd]  # only where the design has any
