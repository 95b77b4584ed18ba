"""How size-pipes shows its result."""

from collections.abc import Mapping
from typing import ClassVar

from pressure_tool.hydraulics.model import Model
from pressure_tool.studies.common.presentation.base import Presentation
from pressure_tool.studies.common.presentation.charts import (
    Bar,
    BarChart,
    Chart,
    Plot,
)
from pressure_tool.studies.common.presentation.designs import (
    FrontPoint,
    front_series,
)
from pressure_tool.studies.common.presentation.parts import (
    Card,
    Excerpt,
    MapLayer,
    MapValue,
    Mark,
    SizeLayer,
)
from pressure_tool.studies.common.presentation.service import cost_card, with_service_cards
from pressure_tool.studies.common.results.records import plain
from pressure_tool.studies.size_pipes.findings import SizePipesFindings
from pressure_tool.studies.size_pipes.rows import FrontRow, PipeRow, TotalRow

_MOST_SIZES_SHOWN = 20


class SizePipesPresentation(Presentation[SizePipesFindings]):
    title = "Pipe sizes"
    compared_figures: ClassVar[Mapping[str, str]] = {"cost": "Cost"}

    def cards(self) -> list[Card]:
        return with_service_cards(self.result, [cost_card(self.findings.cost)])

    def excerpts(self) -> list[Excerpt]:
        excerpts = [Excerpt("New pipes by size", "totals", most_rows=_MOST_SIZES_SHOWN)]
        if Model(self.result.before.network).leaks:
            excerpts.append(Excerpt("Cost against leakage", "front"))
        return excerpts

    def charts(self) -> list[Chart]:
        front = [self._front()] if self.result.baseline.leakage_m3_per_day else []
        return [*front, self._length_laid(), *super().charts()]

    def marks(self) -> list[Mark]:
        marks = super().marks()
        for pipe in self.result.rows("pipes", PipeRow):
            values = (
                MapValue("new", pipe.new),
                MapValue("old_diameter", pipe.old_diameter, "diameter", label="Was"),
                MapValue("material", pipe.material, label="Material"),
                MapValue("cost", plain(pipe.cost)),
            )
            marks.append(Mark("link", pipe.link, values=values))
        return marks

    def map_layer(self) -> MapLayer:
        return SizeLayer(kept=frozenset(pipe.link for pipe in self.result.rows("pipes", PipeRow) if not pipe.new))

    def _front(self) -> Plot:
        rows = self.result.shown_rows("front", FrontRow)
        return Plot(
            title="Leakage against cost",
            x_label="Cost",
            y_label=self.axis("Leakage", "daily"),
            series=front_series([FrontPoint(row.cost, row.leakage, row.picked) for row in rows]),
        )

    def _length_laid(self) -> BarChart:
        unit = self.display.label("diameter")
        rows = self.result.shown_rows("totals", TotalRow)
        bars = [Bar(f"{row.diameter:.5g} {unit} {row.material}", [row.length]) for row in rows]
        return BarChart(title=self.axis("Length laid", "length"), bars=bars)
