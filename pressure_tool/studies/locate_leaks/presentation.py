"""How locate-leaks shows its result."""

from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar

from pressure_tool.studies.common.presentation.base import Merit, Presentation
from pressure_tool.studies.common.presentation.charts import (
    GREY,
    Bar,
    BarChart,
    Chart,
    Plot,
    Series,
)
from pressure_tool.studies.common.presentation.designs import grouped
from pressure_tool.studies.common.presentation.parts import (
    Card,
    Excerpt,
    MapLayer,
    MapValue,
    Mark,
)
from pressure_tool.studies.common.search_area import SearchAreaRow, likelihood_layer, search_area_marks
from pressure_tool.studies.locate_leaks.findings import LocateLeaksFindings
from pressure_tool.studies.locate_leaks.rows import CandidateRow, ResidualRow
from pressure_tool.units import Measure

_MOST_PIPES_SHOWN = 8
_MOST_CANDIDATES_SHOWN = 10
_MOST_EXPLANATIONS_CHARTED = 8
_MEASURES: dict[str, Measure] = {"pressure": "pressure", "flow": "flow", "head": "head", "level": "head"}


class LocateLeaksPresentation(Presentation[LocateLeaksFindings]):
    """The model is run only at the readings' times, so its service is left off the page."""

    title = "Leak location"
    compared_figures: ClassVar[Mapping[str, str]] = {"misfit": "Misfit"}

    @classmethod
    def merit(cls, saves_money: bool, leaks: bool) -> Merit:
        return Merit("misfit", "the least misfit")

    def cards(self) -> list[Card]:
        show = self.display.show
        findings = self.findings
        cards = []
        for leak in findings.leaks:
            interval = f"{show(leak.flow_low, 'flow')} to {show(leak.flow_high, 'flow')}"
            label = f"Leak near {leak.node}" if findings.alternatives_fit else f"Too doubtful to dig: {leak.node}"
            cards.append(Card(label, show(leak.flow, "flow"), interval))
        length_m = sum(leak.search_length for leak in findings.leaks)
        if length_m:
            cards.append(Card("Pipe to search", show(length_m, "length")))
        fitting = len(findings.alternatives) if findings.alternatives_fit else 0
        return [*cards, Card("Explanations that fit", str(fitting))]

    def excerpts(self) -> list[Excerpt]:
        excerpts = [
            Excerpt("Leaks", "leaks"),
            Excerpt("Where to listen", "search_area", "leak_node link likelihood length", most_rows=_MOST_PIPES_SHOWN),
        ]
        if self.findings.ambiguous:
            columns = "rank node flow misfit probability"
            title = "Explanations that fit" if self.findings.alternatives_fit else "The closest explanations: none fits"
            excerpts.append(Excerpt(title, "candidates", columns, most_rows=_MOST_CANDIDATES_SHOWN))
        return excerpts

    def charts(self) -> list[Chart]:
        by_kind = grouped(self.result.shown_rows("residuals", ResidualRow), lambda row: row.kind)
        fits = [self._fitted_against_measured(kind, rows) for kind, rows in by_kind.items()]
        return [*fits, *self._probabilities()]

    def marks(self) -> list[Mark]:
        marks = [
            Mark("link" if reading.kind == "flow" else "node", reading.id, "sensor")
            for reading in self.result.rows("residuals", ResidualRow)
        ]
        marks += search_area_marks(self.result.rows("search_area", SearchAreaRow))
        for leak in self.findings.leaks:
            flow = MapValue("leak_flow", leak.flow, "flow", label="Leak")
            marks.append(Mark("node", leak.node, "leak", values=(flow,), label=f"Leak {leak.node}"))
        return marks

    def map_layer(self) -> MapLayer:
        return likelihood_layer(self.result.shown_rows("search_area", SearchAreaRow))

    def _fitted_against_measured(self, kind: str, rows: Sequence[ResidualRow]) -> Plot:
        measured = [row.measured - row.without_leaks for row in rows]
        fitted = [row.fitted - row.without_leaks for row in rows]
        span = [min(0, *measured, *fitted), max(0, *measured, *fitted)]
        return Plot(
            title=f"Change in {kind} from the model without leaks",
            x_label=self.axis("Measured", _MEASURES[kind]),
            y_label=self.axis("Fitted", _MEASURES[kind]),
            series=[Series("Perfect fit", span, span, "dashes", GREY), Series("Readings", measured, fitted, "dots")],
        )

    def _probabilities(self) -> Iterator[BarChart]:
        by_rank = grouped(self.result.shown_rows("candidates", CandidateRow), lambda row: row.rank)
        leading = list(by_rank.values())[:_MOST_EXPLANATIONS_CHARTED]
        if len(leading) > 1:
            bars = [Bar(" + ".join(leak.node for leak in leaks), [100 * leaks[0].probability]) for leaks in leading]
            yield BarChart(title="Probability of the leading explanations (%)", bars=bars)
