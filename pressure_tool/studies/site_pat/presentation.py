"""How site-pat shows its result."""

from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar

from pressure_tool.studies.common.presentation.base import Presentation
from pressure_tool.studies.common.presentation.charts import (
    GREEN,
    GREY,
    Chart,
    Plot,
    Series,
)
from pressure_tool.studies.common.presentation.decision import starred
from pressure_tool.studies.common.presentation.designs import (
    FrontPoint,
    Setpoint,
    front_series,
    grouped,
    plots_by_link,
    valve_marks,
    valve_purchase,
)
from pressure_tool.studies.common.presentation.parts import (
    Card,
    Excerpt,
    MapValue,
    Mark,
    Purchase,
)
from pressure_tool.studies.common.presentation.service import with_service_cards
from pressure_tool.studies.common.records import Priced
from pressure_tool.studies.common.valves.tables import ValveRow
from pressure_tool.studies.site_pat.findings import SitePatFindings
from pressure_tool.studies.site_pat.rows import CurveRow, FrontRow, HourRow, StepRow, TurbineRow
from pressure_tool.units import readable


class SitePatPresentation(Presentation[SitePatFindings]):
    title = "Energy recovery"
    compared_figures: ClassVar[Mapping[str, str]] = {
        "energy_kwh_per_day": "Energy (kWh/day)",
    }

    def purchases(self) -> list[Purchase]:
        """A turbine's line includes its station."""
        turbines = {turbine.valve: turbine for turbine in self.findings.turbines}
        purchases = []
        for row in self.result.rows("valves", ValveRow):
            station = valve_purchase(row, self.display)
            if turbine := turbines.get(row.valve):
                what = f"Turbine {turbine.model}, {readable(turbine.peak_power_kw)} kW. {station.what}"
                station = Purchase("turbine", what, station.where, station.cost + turbine.cost)
            purchases.append(station)
        return sorted(purchases, key=lambda each: each.noun != "turbine")

    def objection(self) -> str:
        findings = self.findings
        if not findings.turbines or findings.turbines_pay:
            return ""
        rival = findings.prv_only
        return (
            "valves alone are worth more" if rival.valves and rival.npv >= findings.npv else "the turbines do not pay"
        )

    def cards(self) -> list[Card]:
        findings = self.findings
        cards = []
        if findings.turbines:
            added = findings.turbines_add
            if added and findings.prv_only.valves:
                worth = starred(self.display.money(added.npv), self.result, Priced.BOTH)
                remark = "in present value, to PRVs at the same places"
                cards.append(Card("The turbines add", worth, remark, is_bad=added.npv < 0))
            remark = "generic turbines" if findings.generic_catalog else ""
            cards.append(Card("Energy", f"{readable(findings.energy_kwh_per_day)} kWh/day", remark))
        return with_service_cards(self.result, cards)

    def excerpts(self) -> list[Excerpt]:
        money = "cost net_energy_kwh_per_day water_saved payback_years npv"
        return [
            Excerpt("Turbines", "turbines", "link model energy_kwh_per_day peak_power_kw running_h"),
            Excerpt("Against valves alone", "comparison", f"design turbines valves {money}"),
            Excerpt("Energy against cost", "front", f"row picked turbines valves {money}"),
        ]

    def charts(self) -> list[Chart]:
        return [self._front(), *self._power(), *self._operating_points(), *super().charts()]

    def marks(self) -> list[Mark]:
        marks = [*super().marks(), *valve_marks(self.result)]
        for turbine in self.result.shown_rows("turbines", TurbineRow):
            model = MapValue("model", turbine.model, label="Model")
            energy = MapValue("energy_kwh_per_day", turbine.energy_kwh_per_day, label="kWh a day")
            marks.append(
                Mark("link", turbine.valve, "turbine", values=(model, energy), label=f"Turbine {turbine.link}")
            )
        return marks

    def _front(self) -> Plot:
        rows = self.result.shown_rows("front", FrontRow)
        return Plot(
            title="Energy against cost",
            x_label="Capital cost",
            y_label="Net energy (kWh/day)",
            series=front_series([FrontPoint(row.cost, row.net_energy_kwh_per_day, row.picked) for row in rows]),
            from_zero=True,
        )

    def _power(self) -> list[Plot]:
        rows = self.result.shown_rows("schedule", HourRow)
        powers = [Setpoint(row.link, row.time_h, row.power_kw) for row in rows if row.model]
        return plots_by_link(powers, title="Power of each turbine", y_label="Power (kW)", from_zero=True)

    def _operating_points(self) -> Iterator[Plot]:
        """For each turbine: where it runs, between its curves at the least and the greatest speed."""
        curves = grouped(self.result.shown_rows("curves", CurveRow), lambda row: row.model)
        with_turbine = [row for row in self.result.shown_rows("operation", StepRow) if row.model]
        for link, steps in grouped(with_turbine, lambda row: row.link).items():
            model = steps[0].model
            running = [step for step in steps if step.power_kw]
            flows = [step.turbine_flow for step in running]
            heads = [step.turbine_head for step in running]
            yield Plot(
                title=f"Operating points of {model} on {link}",
                x_label=self.axis("Flow", "flow"),
                y_label=self.axis("Head", "head"),
                series=[*_curves(curves[model]), Series("Through the turbine", flows, heads, "dots")],
                from_zero=True,
            )


def _curves(points: Sequence[CurveRow]) -> Iterator[Series]:
    by_speed = grouped(points, lambda point: point.relative_speed)
    for (speed, curve), colour in zip(by_speed.items(), (GREY, GREEN), strict=False):
        flows = [point.flow for point in curve]
        heads = [point.head for point in curve]
        yield Series(f"Curve at speed {speed:g}", flows, heads, "line", colour)
