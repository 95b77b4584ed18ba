"""How emergency-connect shows its result."""

from collections.abc import Iterator

from pressure_tool.errors import counted
from pressure_tool.studies.common.presentation.base import BY_COST, Merit, Presentation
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
    valve_purchases,
)
from pressure_tool.studies.common.presentation.parts import (
    Card,
    Excerpt,
    MapValue,
    Mark,
    Purchase,
)
from pressure_tool.studies.common.presentation.service import value_in_words
from pressure_tool.studies.emergency_connect.findings import EmergencyConnectFindings
from pressure_tool.studies.emergency_connect.rows import HourlyFrontRow, ServiceRow, StepRow, TieRow
from pressure_tool.studies.emergency_connect.wording import percent_in_words
from pressure_tool.units import readable

_MOST_RUNNERS_UP = 6
_KINDS_OF_SERVICE = (
    BarPart("Cut off", "#333a40"),
    BarPart("Below", RED),
    BarPart("Within", "#9ecae1"),
    BarPart("Above", ORANGE),
)


class EmergencyConnectPresentation(Presentation[EmergencyConnectFindings]):
    title = "Emergency supply"

    @classmethod
    def merit(cls, saves_money: bool, leaks: bool) -> Merit:
        return BY_COST

    def purchases(self) -> list[Purchase]:
        steps = [_step_purchase(step) for step in self.findings.steps]
        ties = [self._tie_purchase(tie) for tie in self.findings.ties if tie.new]
        return [*steps, *ties, *valve_purchases(self.findings.valves, self.display)]

    def _tie_purchase(self, tie: TieRow) -> Purchase:
        size = self.display.show(self.display.nominal(tie.diameter), "diameter")
        where = f"from {tie.from_} to {tie.to}"
        if tie.split_at is not None:
            where += f", tapping pipe {tie.split_pipe} at {self.display.show(tie.split_at, 'length')}"
        return Purchase("new tie", f"Lay {self.display.show(tie.length, 'length')} of {size}", where, tie.cost)

    def cards(self) -> list[Card]:
        """Of the service that is kept, with the plan and without it."""
        kept = self.findings.service_kept
        unaided = self.findings.service_kept_unaided
        assert kept and unaided
        cards = [
            Card(label, percent_in_words(share), f"{percent_in_words(otherwise)} with nothing done")
            for label, share, otherwise in (
                ("Junctions served", kept.junctions_percent, unaided.junctions_percent),
                ("Demand delivered", kept.demand_percent, unaided.demand_percent),
            )
        ]
        return [self._plan_card(), *cards, self._lowest_pressure_card()]

    def _lowest_pressure_card(self) -> Card:
        planned = self.result.design or self.result.baseline
        lowest, usual = (
            value_in_words(figures.min_pressure_m, "pressure", self.display)
            for figures in (planned, self.findings.normal)
        )
        if planned.nodes_cut_off:
            return Card("Cut off", counted(planned.nodes_cut_off, "junction"), is_bad=True)
        return Card("Lowest pressure", lowest, f"{usual} in normal service")

    def _plan_card(self) -> Card:
        outage = f"with {self.findings.outage} out"
        has_plan = bool(self.findings.ties or self.findings.steps)
        if not self.findings.violations:
            return Card("The plan", "Complete" if has_plan else "None is needed", outage)
        return Card("The plan", "Partial" if has_plan else "None", f"limits are not met {outage}", is_bad=True)

    def _states(self) -> list[str]:
        """Those that differ: service.csv has all four, even where the plan has no tie or no valve."""
        has_plan = self.findings.ties or self.findings.steps
        return [
            "normal",
            "outage",
            *(["tie alone"] if has_plan else []),
            *(["tie with valve"] if self.findings.valves else []),
        ]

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
            Excerpt(
                "Service, in % of junctions",
                "service",
                f"state period critical_node {shares}",
                where=("state", self._states()),
            ),
            Excerpt("Runners-up", "options", of_plans, most_rows=_MOST_RUNNERS_UP),
        ]

    def charts(self) -> list[Chart]:
        return [*self._service(), *rule_curve_plots(self.result), *self._hourly_fronts(), *super().charts()]

    def marks(self) -> list[Mark]:
        ties = [Mark("link", tie.link, "tie", label=tie.link) for tie in self.findings.ties]
        steps = [
            Mark(
                "link",
                step.link,
                values=(MapValue("step", step.action, label="Step"),),
                label=f"{step.action.title()} {step.link}",
            )
            for step in self.findings.steps
        ]
        closed = [Mark("link", link, "out of service", label=f"{link} out") for link in self.findings.closed_links]
        return [*super().marks(), *valve_marks(self.result), *ties, *steps, *closed]

    def opening_time_h(self) -> None:
        """An outage is at its worst when demand is greatest."""
        return

    def _service(self) -> Iterator[BarChart]:
        by_period = grouped(self.result.shown_rows("service", ServiceRow), lambda row: row.period)
        for period, rows in by_period.items():
            when = "the worst time" if period == "worst" else period
            bars = [Bar(row.state, _shares_of_junctions(row)) for row in rows if row.state in self._states()]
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


def _step_purchase(step: StepRow) -> Purchase:
    if step.action == "open":
        return Purchase("link to open", "Open", f"link {step.link}", cost=0.0)
    return Purchase(
        "pump to start", f"Start at {readable(100 * (step.speed or 1.0))} % speed", f"pump {step.link}", cost=0.0
    )


def _shares_of_junctions(row: ServiceRow) -> list[float]:
    return [row.nodes_cut_off_percent, row.nodes_below_percent, row.nodes_within_percent, row.nodes_above_percent]
