"""How place-sensors shows its result."""

from collections.abc import Mapping
from typing import ClassVar

from pressure_tool.studies.common.presentation.base import Merit, Presentation
from pressure_tool.studies.common.presentation.charts import Chart, Plot, Series
from pressure_tool.studies.common.presentation.parts import Card, Excerpt, MapLayer, MapValue, Mark, MissLayer
from pressure_tool.studies.place_sensors.findings import CoverageRow, PlaceSensorsFindings, SensorRow

_MOST_SENSORS_SHOWN = 50


class PlaceSensorsPresentation(Presentation[PlaceSensorsFindings]):
    title = "Logger placement"
    is_about_service = False
    compared_figures: ClassVar[Mapping[str, str]] = {"miss_after_m": "Mean miss (m)"}

    @classmethod
    def merit(cls, saves_money: bool, leaks: bool) -> Merit:
        return Merit("miss_after_m", "the least mean miss")

    def cards(self) -> list[Card]:
        findings = self.findings
        before, after = (
            self.display.show(round(each), "length") for each in (findings.miss_before, findings.miss_after)
        )
        return [
            Card(
                "New loggers",
                str(len(findings.sensors)),
                f"{len(findings.existing)} in place" if findings.existing else "",
            ),
            Card("Mean miss", after, f"from {before}" if findings.sensors else ""),
            Card("Blind junctions", f"{findings.blind_junctions:,}"),
        ]

    def excerpts(self) -> list[Excerpt]:
        return [Excerpt("Loggers, in the order in which to buy them", "sensors", most_rows=_MOST_SENSORS_SHOWN)]

    def charts(self) -> list[Chart]:
        rows = self.result.shown_rows("sensors", SensorRow)
        if not rows:
            return []
        misses = [rows[0].miss + rows[0].gain, *(row.miss for row in rows)]
        return [
            Plot(
                title="What each logger gains",
                x_label="New loggers",
                y_label=self.axis("Mean miss", "length"),
                x_kind="count",
                from_zero=True,
                series=[Series("", list(range(len(misses))), misses, "joined")],
            )
        ]

    def marks(self) -> list[Mark]:
        marks = [
            Mark(
                "node",
                row.node,
                "blind" if row.blind else None,
                values=(MapValue("leak_miss", row.miss, "length", label="A leak here is missed by"),),
            )
            for row in self.result.rows("coverage", CoverageRow)
        ]
        marks += [Mark("link" if each.kind == "flow" else "node", each.id, "sensor") for each in self.findings.existing]
        for row in self.findings.sensors:
            rank = MapValue("sensor_rank", row.rank, label="Order of buying")
            marks.append(Mark("node", row.node, "new logger", values=(rank,), label=str(row.rank)))
        return marks

    def map_layer(self) -> MapLayer:
        return MissLayer({row.node: row.miss for row in self.result.rows("coverage", CoverageRow)})
