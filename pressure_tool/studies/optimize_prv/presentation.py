"""How optimize-prv shows its result."""

from collections.abc import Iterator

from pressure_tool.studies.common.presentation.base import Presentation
from pressure_tool.studies.common.presentation.charts import Chart, Plot, Series
from pressure_tool.studies.common.presentation.designs import valve_marks, valve_purchases
from pressure_tool.studies.common.presentation.parts import Excerpt, MapValue, Mark, Purchase
from pressure_tool.studies.common.valves.tables import Action
from pressure_tool.studies.optimize_prv.findings import OptimizePrvFindings
from pressure_tool.studies.optimize_prv.rows import TradeoffRow
from pressure_tool.studies.optimize_prv.zones import MemberRow

_VALVE_COLUMNS = "link from_node to_node setting outlet_head max_flow max_head_drop size"
_CLOSURE_COLUMNS = "link from_node to_node max_head_drop size"
_ZONE_COLUMNS = "zone inlets closures junctions mains critical_node saved saved_percent"
_ZONE_PRESSURE_COLUMNS = "zone mean_pressure_before mean_pressure_after night_pressure_before night_pressure_after"


class OptimizePrvPresentation(Presentation[OptimizePrvFindings]):
    title = "Pressure-reducing valves"

    def purchases(self) -> list[Purchase]:
        return valve_purchases(self.findings.valves, self.display)

    def excerpts(self) -> list[Excerpt]:
        has_closures = any(row.closures for row in self.result.rows("tradeoff", TradeoffRow))
        has_zones = len(self.findings.zones or ()) > 1
        devices = "valves links closures" if has_closures else "valves links"
        is_of_another_period = self.result.long_run and self.result.long_run.summary.gives_headline
        excerpts = [
            Excerpt("Valves", "valves", _VALVE_COLUMNS, where=("action", [Action.REGULATE])),
            Excerpt("Pipes to shut", "valves", _CLOSURE_COLUMNS, where=("action", [Action.CLOSE])),
            Excerpt("Zones, in the file's own period" if is_of_another_period else "Zones", "zones", _ZONE_COLUMNS),
            *([Excerpt("Pressure in each zone", "zones", _ZONE_PRESSURE_COLUMNS)] if has_zones else []),
            Excerpt("By number of new valves", "tradeoff", f"{devices} leakage saved_percent cost payback_years"),
        ]
        if "tolerance" in self.result.tables:
            columns = "tolerance links leakage saved_percent demand_lost"
            excerpts.append(Excerpt("By allowed shortfall", "tolerance", columns))
        return excerpts

    def charts(self) -> list[Chart]:
        return [*self._tradeoff(), *super().charts()]

    def marks(self) -> list[Mark]:
        members = self.result.rows("zone_junctions", MemberRow) if "zone_junctions" in self.result.tables else ()
        in_zones = [Mark("node", row.node, values=(MapValue("zone", row.zone, label="Zone"),)) for row in members]
        return [*in_zones, *super().marks(), *valve_marks(self.result)]

    def _tradeoff(self) -> Iterator[Plot]:
        rows = self.result.shown_rows("tradeoff", TradeoffRow)
        if len(rows) <= 1:
            return
        counts = [row.valves for row in rows]
        if self.result.baseline.leakage_m3_per_day:
            yield Plot(
                title="Saving by number of valves",
                x_label="New valves",
                y_label="Leakage saved (%)",
                series=[Series("", counts, [row.saved_percent for row in rows], "joined")],
                x_kind="count",
                from_zero=True,
            )
        else:
            yield Plot(
                title="Mean pressure by number of valves",
                x_label="New valves",
                y_label=self.axis("Pressure", "pressure"),
                series=[Series("", counts, [row.mean_pressure for row in rows], "joined")],
                x_kind="count",
            )
