"""How rule-curve shows its result."""

from itertools import cycle

from pressure_tool.errors import counted, listing
from pressure_tool.studies.common.economics.prices import is_within
from pressure_tool.studies.common.economics.wording import years_in_words
from pressure_tool.studies.common.presentation.base import Presentation
from pressure_tool.studies.common.presentation.charts import COLOURS, Bar, BarChart, Chart, Plot, Series
from pressure_tool.studies.common.presentation.decision import starred
from pressure_tool.studies.common.presentation.designs import grouped, rule_curve_plots, valve_marks, valve_purchases
from pressure_tool.studies.common.presentation.parts import Card, Excerpt, Mark, Purchase
from pressure_tool.studies.common.records import Priced
from pressure_tool.studies.rule_curve.findings import RuleCurveFindings
from pressure_tool.studies.rule_curve.options import ControlKind
from pressure_tool.studies.rule_curve.rows import ControlRow, FlowTableRow

_MOST_SETTINGS_SHOWN = 24


class RuleCurvePresentation(Presentation[RuleCurveFindings]):
    title = "Valve control"

    def purchases(self) -> list[Purchase]:
        valves = self.findings.valves
        kind = self.findings.control
        purchases = valve_purchases(valves, self.display)
        if kind != ControlKind.FIXED:
            what = f"{counted(len(valves), 'controller')} for {kind} control, set as in controller.csv"
            cost = self.findings.controls.of(kind).cost or 0.0
            purchases.append(Purchase("controller", what, listing(row.link for row in valves), cost, len(valves)))
        return purchases

    def objection(self) -> str:
        if self.findings.worse_than_now:
            return "the present control does better"
        controls = self.findings.controls
        chosen = controls.of(self.findings.control)
        if not chosen.cost or chosen.saved_percent is None or not controls.fixed.feasible:
            return ""
        if is_within(chosen.payback_years, self.result.options["lifetime"]):
            return ""
        if not self.result.search_complete:
            return "a controller that pays was not found in the time"
        return "a controller does not pay: use --control fixed"

    def cards(self) -> list[Card]:
        """The card of the payback is for all that is bought, against the model as it is."""
        years = self.findings.controls.of(self.findings.control).payback_years
        if years is None or self.findings.worse_than_now:
            return super().cards()
        payback = starred(years_in_words(years), self.result, Priced.BOTH)
        return [Card("Payback of the controllers", payback, "against the best fixed settings"), *super().cards()]

    def excerpts(self) -> list[Excerpt]:
        compared = "control feasible leakage saved_percent mean_pressure pressure_swing payback_years"
        to_enter = "link clock flow node target setting min_setting max_setting"
        return [
            Excerpt("The four controls", "controls", compared),
            Excerpt("To enter in the controller", "controller", to_enter, most_rows=_MOST_SETTINGS_SHOWN),
        ]

    def charts(self) -> list[Chart]:
        control = self.findings.control
        charts: list[Chart] = [
            *rule_curve_plots(self.result, by_clock=control in (ControlKind.FIXED, ControlKind.TIME))
        ]
        if control == ControlKind.FLOW:
            charts.append(self._flow_tables())
        return [*charts, self._four_controls(), *super().charts()]

    def marks(self) -> list[Mark]:
        return [*super().marks(), *valve_marks(self.result)]

    def _flow_tables(self) -> Plot:
        by_link = grouped(self.result.shown_rows("controller", FlowTableRow), lambda row: row.link)
        series = [
            Series(link, [row.flow for row in rows], [row.setting for row in rows], "joined", colour)
            for (link, rows), colour in zip(by_link.items(), cycle(COLOURS))
        ]
        return Plot(
            title="Setting by flow",
            x_label=self.axis("Flow", "flow"),
            y_label=self.axis("Setting", "pressure"),
            series=series,
        )

    def _four_controls(self) -> BarChart:
        leaks = bool(self.result.baseline.leakage_m3_per_day)
        bars = []
        for row in self.result.shown_rows("controls", ControlRow):
            value = row.saved_percent if leaks else row.mean_pressure
            label = row.control if row.feasible else f"{row.control} (outside the limits)"
            if value is not None:
                bars.append(Bar(label, [value]))
        quantity = "leakage saved (%)" if leaks else self.axis("mean pressure", "pressure")
        return BarChart(title=f"The four controls: {quantity}", bars=bars)
