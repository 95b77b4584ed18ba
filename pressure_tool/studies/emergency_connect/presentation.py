"""How emergency-connect shows its result."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

from pressure_tool.studies.common.presentation.base import Presentation
from pressure_tool.studies.common.presentation.charts import (
    GREY,
    ORANGE,
    RED,
    Bar,
    BarChart,
    BarPart,
    Chart,
    Plot,
    Series,
)
from pressure_tool.studies.common.presentation.designs import (
    grouped,
    rule_curve_plots,
    valve_marks,
)
from pressure_tool.studies.common.presentation.parts import (
    Card,
    Excerpt,
    MapValue,
    Mark,
)
from pressure_tool.studies.common.presentation.service import cost_card, with_service_cards
from pressure_tool.studies.emergency_connect.findings import EmergencyConnectFindings
from pressure_tool.studies.emergency_connect.rows import HourlyFrontRow, ServiceRow

_MOST_RUNNERS_UP = 6
_KINDS_OF_SERVICE = (
    BarPart("Cut off", "#333a40"),
    BarPart("Below", RED),
    BarPart("Within", "#9ecae1"),
    BarPart("Above", ORANGE),
)


class EmergencyConnectPresentation(Presentation[EmergencyConnectFindings]):
    title = "Emergency supply"
    compared_figures: ClassVar[Mapping[str, str]] = {"cost": "Cost"}

    def cards(self) -> list[Card]:
        return with_service_cards(self.result, [cost_card(self.findings.cost)])

    def excerpts(self) -> list[Excerpt]:
        excerpts = []
        if self.findings.outages is not None:
            columns = "harm_rank source nodes_cut_off demand_lost ties cost feasible"
            excerpts.append(Excerpt("Sources by harm", "outages", columns))
        shares = "nodes_cut_off_percent nodes_below_percent nodes_within_percent nodes_above_percent"
        of_plans = "rank ties diameter length valve deficit cost feasible"
        return [
            *excerpts,
            Excerpt("Pumps to start and links to open", "switching"),
            Excerpt("Ties", "ties", "link from to new diameter length max_velocity split_pipe cost"),
            Excerpt("Service, in % of junctions", "service", f"state period critical_node {shares}"),
            Excerpt("Runners-up", "options", of_plans, most_rows=_MOST_RUNNERS_UP),
        ]

    def charts(self) -> list[Chart]:
        return [*self._service(), *rule_curve_plots(self.result), *self._hourly_fronts(), *super().charts()]

    def marks(self) -> list[Mark]:
        ties = [Mark("link", tie.link, "tie") for tie in self.findings.ties]
        steps = [
            Mark("link", step.link, values=(MapValue("step", step.action, label="Step"),))
            for step in self.findings.steps
        ]
        closed = [Mark("link", link, "out of service") for link in self.findings.closed_links]
        return [*super().marks(), *valve_marks(self.result), *ties, *steps, *closed]

    def opening_time_h(self) -> None:
        """An outage is at its worst when demand is greatest."""
        return

    def _service(self) -> Iterator[BarChart]:
        by_period = grouped(self.result.shown_rows("service", ServiceRow), lambda row: row.period)
        for period, rows in by_period.items():
            when = "the worst time" if period == "worst" else period
            bars = [Bar(row.state, _shares_of_junctions(row)) for row in rows]
            yield BarChart(title=f"Junctions by service, at {when}", bars=bars, parts=_KINDS_OF_SERVICE)

    def _hourly_fronts(self) -> Iterator[Plot]:
        rows = self.result.shown_rows("fronts", HourlyFrontRow)
        if not any(row.excess or row.deficit for row in rows):
            return
        series: list[Series] = []
        for hour in grouped(rows, lambda row: row.time_h).values():
            name = "" if series else "An hour, from shut to open"
            series.append(Series(name, [row.excess for row in hour], [row.deficit for row in hour], "line", GREY))
        chosen = [row for row in rows if row.chosen]
        series.append(Series("Chosen", [row.excess for row in chosen], [row.deficit for row in chosen], "pick", RED))
        yield Plot(
            title="Each hour's deficit against excess",
            x_label=self.axis("Summed excess", "pressure"),
            y_label=self.axis("Summed deficit", "pressure"),
            series=series,
            from_zero=True,
        )


def _shares_of_junctions(row: ServiceRow) -> list[float]:
    return [row.nodes_cut_off_percent, row.nodes_below_percent, row.nodes_within_percent, row.nodes_above_percent]
