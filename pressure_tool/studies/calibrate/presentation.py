"""How calibrate shows its result."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar, Literal

from pressure_tool.errors import listing
from pressure_tool.studies.calibrate.findings import CalibrateFindings, ParameterRow, PipeRow, SensorFitRow, SeriesRow
from pressure_tool.studies.calibrate.parameters import LEAK_COEFFICIENT, OF_EACH_CONSUMER, OF_EACH_HOUR, OF_EACH_LOGGER
from pressure_tool.studies.calibrate.tables import MEASURES
from pressure_tool.studies.common.presentation.base import Merit, Presentation
from pressure_tool.studies.common.presentation.charts import BLUE, GREY, ORANGE, Chart, Plot, Series
from pressure_tool.studies.common.presentation.designs import grouped
from pressure_tool.studies.common.presentation.parts import Card, ChangeLayer, Excerpt, MapLayer, MapValue, Mark
from pressure_tool.units import hours_in, readable

_MOST_SENSORS_PLOTTED = 60
_MOST_POINTS = 240  # of each line
_MOST_LABELS = 40
_MOST_ROWS = 15
_ONLY_IN_THE_FILE = {LEAK_COEFFICIENT, OF_EACH_CONSUMER, OF_EACH_HOUR, OF_EACH_LOGGER}


class CalibratePresentation(Presentation[CalibrateFindings]):
    title = "Calibration"
    compared_figures: ClassVar[Mapping[str, str]] = {"rmse_after_m": "Error of pressures (m)"}

    @classmethod
    def merit(cls, saves_money: bool, leaks: bool) -> Merit:
        return Merit("rmse_after_m", "the least error of pressures")

    def cards(self) -> list[Card]:
        left_alone = [] if self.findings.improved else [Card("The model", "Left as it is", "the fit is no better")]
        return [*left_alone, *self._error_cards(), *self._fault_cards(), *self._leakage_cards()]

    def _error_cards(self) -> Iterator[Card]:
        before, after = self.findings.fit_before, self.findings.fit_after
        stretch = "held out" if after.held_out else "as fitted"
        errors = {"pressure": (before.rmse, after.rmse), "flow": (before.flow_rmse, after.flow_rmse)}
        for kind, (old, new) in errors.items():
            if old is not None and new is not None:
                was = f"was {self.display.show(old, MEASURES[kind])}" if self.findings.improved else ""
                yield Card(f"Error of {kind}s, {stretch}", self.display.show(new, MEASURES[kind]), was)

    def _fault_cards(self) -> Iterator[Card]:
        findings = self.findings
        if findings.poor_fit:
            yield Card("Faults", "Not known", "the fit is too poor to name any", is_bad=True)
            return
        if "valves" in findings.fitted:
            yield _count_card("Valves to check", "on", [each.link for each in findings.throttled])
        if "offsets" in findings.fitted:
            yield _count_card("Sensors to check", "at", [each.id for each in findings.faulty_sensors])

    def _leakage_cards(self) -> Iterator[Card]:
        findings, show = self.findings, self.display.show
        if leakage := findings.leakage:
            yield Card("Leakage", show(leakage.leakage, "daily"), f"{leakage.share_percent:.0f} % of the supply")
        if findings.ili is not None and findings.uarl is not None:
            unavoidable = f"{show(findings.uarl, 'daily')} are unavoidable"
            yield Card("Leakage index (ILI)", f"{findings.ili:.1f}", unavoidable)

    def excerpts(self) -> list[Excerpt]:
        excerpts = [Excerpt("To check in the field: one link of each suspect", "field_check", most_rows=_MOST_ROWS)]
        if self.findings.improved:
            kinds = {row.parameter for row in self.result.rows("parameters", ParameterRow)} - _ONLY_IN_THE_FILE
            excerpts.append(Excerpt("What changed", "parameters", most_rows=_MOST_ROWS, where=("parameter", kinds)))
        return [*excerpts, Excerpt("Fit by sensor", "fit", most_rows=_MOST_ROWS)]

    def charts(self) -> list[Chart]:
        """The sensors that fit worst come first."""
        by_sensor = grouped(self.result.rows("series", SeriesRow), lambda row: (row.id, row.kind))
        fits = sorted(self._sensors(), key=lambda row: (row.kind == "flow", -(row.rmse_after or 0.0)))
        plots = [self._series(by_sensor[row.id, row.kind]) for row in fits if (row.id, row.kind) in by_sensor]
        return [*self._pattern(), *plots[:_MOST_SENSORS_PLOTTED]]

    def marks(self) -> list[Mark]:
        sensors = self._sensors()
        marks = [self._sensor_mark(row, is_labelled=len(sensors) <= _MOST_LABELS) for row in sensors]
        for each in self.findings.throttled:
            in_place_of = MapValue("in_place_of", each.link, label="In place of")
            marks += [Mark("link", name, "as likely", (in_place_of,)) for name in each.equals]
        for each in self.findings.throttled:
            loss = MapValue("head_loss", each.head_loss, "head", label="Greatest loss")
            marks.append(Mark("link", each.link, "throttled", (loss,), label=f"{each.link} {each.state}"))
        return marks

    def _sensor_mark(self, row: SensorFitRow, is_labelled: bool) -> Mark:
        """A faulty one is labelled in any case."""
        measure = MEASURES[row.kind]
        values = (
            MapValue("bias", self._in_si(row, row.bias_after), measure, "Measured less modelled"),
            MapValue("rmse", self._in_si(row, row.rmse_after), measure, "Error"),
            MapValue("rmse_before", self._in_si(row, row.rmse_before), measure, "Error before"),
            MapValue("fault", row.fault, label="Fault"),
        )
        has_label = row.bias_after is not None and (is_labelled or row.fault)
        label = f"{row.id}: {row.bias_after:+z.2f} {row.unit}" if has_label else ""
        return Mark("link" if row.kind == "flow" else "node", row.id, "sensor", values, label=label)

    def _in_si(self, row: SensorFitRow, value: float | None) -> float | None:
        return None if value is None else value * self.display.factor(MEASURES[row.kind])

    def map_layer(self) -> MapLayer:
        biases_m = {row.id: self._in_si(row, row.bias_after) for row in self._sensors() if row.kind != "flow"}
        changed = [row for row in self.result.rows("pipes", PipeRow) if row.roughness_after != row.roughness_before > 0]
        return ChangeLayer(
            residuals_m={name: bias_m for name, bias_m in biases_m.items() if bias_m is not None},
            roughness_percent={row.link: 100 * (row.roughness_after / row.roughness_before - 1) for row in changed},
        )

    def _sensors(self) -> list[SensorFitRow]:
        """But for the tanks."""
        network = self.result.before.network
        rows = self.result.rows("fit", SensorFitRow)
        return [row for row in rows if row.kind == "flow" or network.node_index[row.id] < network.junction_count]

    def _series(self, all_rows: Sequence[SeriesRow]) -> Plot:
        rows = all_rows[:: math.ceil(len(all_rows) / _MOST_POINTS)]
        first = rows[0]
        hours = [row.time_h for row in rows]
        style: Literal["line", "pick"] = "line" if len(rows) > 1 else "pick"
        series = [Series("Measured", hours, [row.measured for row in rows], "line" if len(rows) > 1 else "dots", GREY)]
        if self.findings.improved:
            series.append(Series("Before", hours, [row.before for row in rows], style, ORANGE))
        series.append(
            Series("After" if self.findings.improved else "Model", hours, [row.after for row in rows], style, BLUE)
        )
        held_out = f"; held out from {readable(self.findings.train_h)}" if self.findings.held_out_h else ""
        return Plot(
            title=f"{first.kind.capitalize()} at {first.id}",
            x_label=f"Time (h){held_out}",
            y_label=f"{first.kind.capitalize()} ({first.unit})",
            series=series,
            x_kind="hours",
        )

    def _pattern(self) -> Iterator[Plot]:
        rows = [row for row in self.result.rows("parameters", ParameterRow) if row.parameter == OF_EACH_HOUR]
        if rows and self.findings.improved:
            hours, factors = zip(*sorted((hours_in(row.id) or 0.0, row.after) for row in rows), strict=True)
            yield Plot(
                title="Fitted demand over the model's, beyond its level",
                x_label="Time of day (h)",
                y_label="Factor",
                series=[Series("", hours, factors, "steps")],
                x_kind="hours",
            )


def _count_card(label: str, preposition: str, names: Sequence[str]) -> Card:
    return Card(label, str(len(names)), f"{preposition} {listing(names)}") if names else Card(label, "None")
