"""How size-pipes shows its result."""

from pressure_tool.errors import listing
from pressure_tool.hydraulics.model import Model
from pressure_tool.studies.common.presentation.base import BY_COST, BY_VALUE, Merit, Presentation
from pressure_tool.studies.common.presentation.charts import (
    Bar,
    BarChart,
    Chart,
    Plot,
)
from pressure_tool.studies.common.presentation.designs import (
    FrontPoint,
    front_series,
    grouped,
)
from pressure_tool.studies.common.presentation.parts import (
    Excerpt,
    MapLayer,
    MapValue,
    Mark,
    Purchase,
    SizeLayer,
)
from pressure_tool.studies.common.records import plain
from pressure_tool.studies.size_pipes.findings import SizePipesFindings
from pressure_tool.studies.size_pipes.rows import FrontRow, PipeRow, TotalRow

_MOST_SIZES_SHOWN = 20


class SizePipesPresentation(Presentation[SizePipesFindings]):
    title = "Pipe sizes"

    @classmethod
    def merit(cls, saves_money: bool, leaks: bool) -> Merit:
        return BY_VALUE if saves_money else BY_COST

    def purchases(self) -> list[Purchase]:
        """A line for each product."""
        laid = grouped(
            (pipe for pipe in self.result.rows("pipes", PipeRow) if pipe.new),
            lambda pipe: (pipe.diameter, pipe.material),
        )
        purchases = []
        for total in self.findings.totals:
            size = f"{self.display.show(total.diameter, 'diameter')} {total.material}".rstrip()
            what = f"Lay {self.display.show(total.length, 'length')} of {size}"
            pipes = listing(pipe.link for pipe in laid[total.diameter, total.material])
            purchases.append(Purchase("new pipe", what, pipes, total.cost, total.pipes))
        return purchases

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
            size = self.display.show(pipe.diameter, "diameter")
            marks.append(Mark("link", pipe.link, values=values, label=f"{pipe.link}: {size}" if pipe.new else ""))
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
