"""Pressure, leakage and supply before and after, which any study can show."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pressure_tool.hydraulics.limits import Limits
from pressure_tool.hydraulics.metrics import Figures
from pressure_tool.hydraulics.run import Run
from pressure_tool.studies.common.economics.wording import days_in_words
from pressure_tool.studies.common.presentation.charts import BLUE, GREY, ORANGE, Chart, Plot, Series
from pressure_tool.studies.common.presentation.parts import Card, Mark
from pressure_tool.studies.common.results.result import StudyResult
from pressure_tool.units import HOUR, Display, Measure, readable

_LEAST_JUNCTIONS_PLOTTED = 3


class ServiceFigure(NamedTuple):
    label: str
    field: str  # of Figures
    measure: Measure | None = None
    has_card: bool = False

    def value(self, figures: Figures) -> Any:
        return getattr(figures, self.field)

    def shown(self, figures: Figures, display: Display) -> str:
        return value_in_words(self.value(figures), self.measure, display)


SERVICE_FIGURES = (
    ServiceFigure("Leakage", "leakage_m3_per_day", "daily", has_card=True),
    ServiceFigure("Demand delivered", "demand_delivered_m3_per_day", "daily"),
    ServiceFigure("Shortfall", "shortfall_m3_per_day", "daily"),
    ServiceFigure("Pumping (kWh/day)", "pumping_kwh_per_day"),
    ServiceFigure("Mean pressure", "mean_pressure_m", "pressure", has_card=True),
    ServiceFigure("Lowest pressure", "min_pressure_m", "pressure", has_card=True),
    ServiceFigure("Highest pressure", "max_pressure_m", "pressure", has_card=True),
    ServiceFigure("Critical node", "critical_node"),
    ServiceFigure("Junctions below the minimum", "nodes_below"),
    ServiceFigure("Junctions above the maximum", "nodes_above"),
    ServiceFigure("Junctions cut off", "nodes_cut_off", has_card=True),
)


def cell_in_words(cell: object) -> str:
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if cell is None or cell == "":
        return "–"
    return readable(cell) if isinstance(cell, float) else str(cell)


def value_in_words(value: Any, measure: Measure | None, display: Display) -> str:
    """A measure comes in SI, and is shown with its unit."""
    return display.show(value, measure) if measure and value is not None else cell_in_words(value)


def axis_label(text: str, measure: Measure, display: Display) -> str:
    return f"{text} ({display.label(measure)})"


def with_service_cards(result: StudyResult[object], own: Sequence[Card]) -> list[Card]:
    """A study's own cards, then those on service."""
    before = result.baseline
    after = result.design or before
    stretch = ""
    if result.long_run and result.long_run.summary.gives_headline:
        long_run = result.long_run.summary
        before, after = long_run.baseline, long_run.design
        stretch = f", {days_in_words(long_run.days)}"

    cards = list(own)
    for figure in SERVICE_FIGURES:
        is_worth_a_card = figure.value(after) is not None and (figure.value(before) or figure.value(after))
        if figure.has_card and is_worth_a_card:
            old = figure.shown(before, result.display)
            new = figure.shown(after, result.display)
            cards.append(Card(figure.label + stretch, new, f"was {old}" if old != new else ""))
    return cards


def critical_node_marks(result: StudyResult[object]) -> list[Mark]:
    node = (result.design or result.baseline).critical_node
    return [Mark("node", node, "critical node", label=node)] if node else []


class _Side(NamedTuple):
    name: str
    run: Run
    colour: str


def service_charts(result: StudyResult[object]) -> list[Chart]:
    """Pressure and leakage through the run, and the spread of pressure over the junctions."""
    sides = [_Side("", result.before, BLUE)]
    if result.after:
        sides = [_Side("Before", result.before, ORANGE), _Side("After", result.after, BLUE)]

    charts: list[Chart] = []
    if len(result.before) > 1:
        charts.append(_pressure_through_time(sides, result.limits, result.display))
        if result.baseline.leakage_m3_per_day:
            charts.append(_leakage_through_time(sides, result.display))
    if result.limits.holds.sum() >= _LEAST_JUNCTIONS_PLOTTED:
        charts.append(_pressure_by_junction(sides, result.limits, result.display))
    return charts


def _pressure_through_time(sides: Sequence[_Side], limits: Limits, display: Display) -> Plot:
    unit_m = display.factor("pressure")
    bands = []
    for name, run, colour in sides:
        pressure_m = limits.pressure(run)
        lowest = np.fmin.reduce(pressure_m, axis=1, where=limits.holds, initial=np.nan) / unit_m
        highest = np.fmax.reduce(pressure_m, axis=1, where=limits.holds, initial=np.nan) / unit_m
        bands.append(Series(name, run.time_s / HOUR, lowest, "band", colour, upper=highest))
    end_h = sides[0].run.time_s[-1] / HOUR
    return Plot(
        title="Lowest to highest pressure through the run",
        x_label="Time (h)",
        y_label=axis_label("Pressure", "pressure", display),
        series=[*bands, *_limit_lines(limits, display, end_h)],
        x_kind="hours",
    )


def _leakage_through_time(sides: Sequence[_Side], display: Display) -> Plot:
    return Plot(
        title="Leakage through the run",
        x_label="Time (h)",
        y_label=axis_label("Leakage", "flow", display),
        series=[
            Series(name, run.time_s / HOUR, run.leakage.sum(axis=1) / display.factor("flow"), "steps", colour)
            for name, run, colour in sides
        ],
        x_kind="hours",
        from_zero=True,
    )


def _pressure_by_junction(sides: Sequence[_Side], limits: Limits, display: Display) -> Plot:
    lines = []
    for name, run, colour in sides:
        highest_m = np.fmax.reduce(limits.pressure(run), axis=0)[limits.holds]
        rising = np.sort(highest_m[~np.isnan(highest_m)]) / display.factor("pressure")
        percentiles = np.linspace(0, 100, len(rising))
        lines.append(Series(name, percentiles, rising, "line" if len(rising) > 1 else "dots", colour))
    return Plot(
        title="Highest pressure at each supplied junction",
        x_label="Junctions, from low to high (%)",
        y_label=axis_label("Pressure", "pressure", display),
        series=[*lines, *_limit_lines(limits, display, x_end=100)],
    )


def _limit_lines(limits: Limits, display: Display, x_end: float) -> list[Series]:
    """For each limit that is the same at all junctions."""
    levels = []
    for by_junction in (limits.min_m, limits.max_m):
        values_m = np.unique(by_junction[limits.holds])
        if len(values_m) == 1 and np.isfinite(values_m[0]):
            levels.append(values_m[0] / display.factor("pressure"))
    names = ["Limits", ""] if len(levels) > 1 else ["Limit"]
    return [
        Series(name, [0, x_end], [level, level], "dashes", GREY) for name, level in zip(names, levels, strict=False)
    ]
