"""Small charts, laid out here and drawn as SVG by the page's template, so that they print and need no script."""

import datetime
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.studies.common.presentation.charts import AxisKind, BarChart, Chart, Plot, Series, Values
from pressure_tool.units import readable

# In pixels.
WIDTH = 440
HEIGHT = 250
_RIGHT_MARGIN = 14
_RIGHT_MARGIN_OF_DATES = 24
_TOP_MARGIN = 10
_BOTTOM_MARGIN = 42
_LEFT_MARGIN = 30  # and the width of the longest label
_CHARACTER_WIDTH = 7

_MOST_POINTS = 700  # of a series; more could not be told apart
_INTERVALS = 5  # of an axis, roughly
_ROUND_STEPS = (1, 2, 5, 10)
_HOUR_STEPS = (1, 2, 3, 6, 12, 24, 48)
_DAY_STEPS = (1, 2, 4, 7, 14, 28, 42, 56, 91)
_LEAST_HOUR_STEP = 0.5  # below which hours are plain numbers
_STEP_LEEWAY = 0.99  # a round step this close to the rough one will do
_FLAT_SHARE = 1e-9  # a narrower range is a single value
_ROUNDING = 1e-6  # of a step: a value this close to a tick is on it
_PREFIXES = {"M": 1e6, "k": 1e3}
_LEAST_PREFIXED = 10  # 10k, but 9,000
_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # whatever the locale

Point = tuple[float, float]


class Tick(NamedTuple):
    position: float
    label: str


class Box(NamedTuple):
    left: int
    top: int
    right: int
    bottom: int


@dataclass(frozen=True)
class Shape:
    """A series in pixels, and its entry in the legend."""

    name: str
    style: str
    colour: str
    points: Sequence[Point] = ()
    is_solid: bool = False

    def through(self, points: Sequence[Point]) -> "Shape":
        return replace(self, points=points)


@dataclass(frozen=True, kw_only=True)
class PlotLayout:
    kind: ClassVar[str] = "plot"
    title: str
    x_label: str
    y_label: str
    box: Box
    x_ticks: list[Tick]
    y_ticks: list[Tick]
    shapes: list[Shape]


class Segment(NamedTuple):
    width_percent: float
    colour: str
    tip: str


class BarLayout(NamedTuple):
    label: str
    text: str
    segments: list[Segment]


@dataclass(frozen=True, kw_only=True)
class BarChartLayout:
    kind: ClassVar[str] = "bars"
    title: str
    bars: list[BarLayout]
    shapes: list[Shape]  # for the legend only


def laid_out(charts: Iterable[Chart]) -> list[PlotLayout | BarChartLayout]:
    """Those that have something to draw."""
    layouts = (_plot(chart) if isinstance(chart, Plot) else _bar_chart(chart) for chart in charts)
    return [layout for layout in layouts if layout]


class _Axis(NamedTuple):
    values: Floats  # of its ticks
    first_pixel: int
    last_pixel: int
    kind: AxisKind = "number"

    def pixels(self, values: Values) -> Floats:
        ends = self.values[[0, -1]]
        return np.interp(np.array(values, float), ends, (self.first_pixel, self.last_pixel)).round(1)

    def ticks(self) -> list[Tick]:
        labels = _dates(self.values) if self.kind == "date" else _labels(self.values)
        return [Tick(*pair) for pair in zip(self.pixels(self.values).tolist(), labels, strict=True)]


def _plot(plot: Plot) -> PlotLayout | None:
    xs = _joined(series.x for series in plot.series)
    ys = _joined(part for series in plot.series for part in (series.y, series.upper) if part is not None)
    if not np.isfinite(ys).any() or not np.isfinite(xs).any():
        return None

    lowest = min(np.nanmin(ys), 0.0) if plot.from_zero else np.nanmin(ys)
    y_values = _tick_values(lowest, np.nanmax(ys), plot.y_kind)
    left = _LEFT_MARGIN + _CHARACTER_WIDTH * max(map(len, _labels(y_values)))
    box = Box(
        left,
        _TOP_MARGIN,
        WIDTH - (_RIGHT_MARGIN_OF_DATES if plot.x_kind == "date" else _RIGHT_MARGIN),
        HEIGHT - _BOTTOM_MARGIN,
    )
    x_axis = _Axis(_tick_values(np.nanmin(xs), np.nanmax(xs), plot.x_kind), box.left, box.right, plot.x_kind)
    y_axis = _Axis(y_values, box.bottom, box.top)
    return PlotLayout(
        title=plot.title,
        x_label=plot.x_label,
        y_label=plot.y_label,
        box=box,
        x_ticks=x_axis.ticks(),
        y_ticks=y_axis.ticks(),
        shapes=[_shape(series, x_axis, y_axis) for series in plot.series],
    )


def _joined(parts: Iterable[Values]) -> Floats:
    return np.concatenate([np.zeros(0), *(np.array(part, float) for part in parts)])


def _shape(series: Series, x_axis: _Axis, y_axis: _Axis) -> Shape:
    thinned = slice(None, None, len(series.x) // _MOST_POINTS + 1)
    x = x_axis.pixels(series.x)[thinned]
    y = y_axis.pixels(series.y)[thinned]
    if series.upper is not None:  # along the lower edge, and back along the upper
        x = np.concatenate([x, x[::-1]])
        y = np.concatenate([y, y_axis.pixels(series.upper)[thinned][::-1]])
    elif series.style == "steps":
        x = np.repeat(x, 2)[1:]
        y = np.repeat(y, 2)[:-1]
    is_known = np.isfinite(x + y)
    points = list(zip(x[is_known].tolist(), y[is_known].tolist(), strict=True))
    return Shape(series.name, series.style, series.colour, points)


def _tick_values(low: float, high: float, kind: AxisKind) -> Floats:
    """Round numbers that span the range."""
    if high - low < _FLAT_SHARE * max(abs(high), 1.0):
        low = low - 1 if low else low
        high += 1
    rough_step = (high - low) / _INTERVALS
    power = 10 ** math.floor(math.log10(rough_step))
    steps: Sequence[float] = [power * each for each in _ROUND_STEPS]
    if kind == "hours" and _LEAST_HOUR_STEP < rough_step <= _HOUR_STEPS[-1]:
        steps = _HOUR_STEPS
    if kind == "date" and rough_step <= _DAY_STEPS[-1]:
        steps = _DAY_STEPS
    step = next(each for each in steps if each >= rough_step * _STEP_LEEWAY)
    if kind == "count":
        step = max(step, 1)
    first = math.floor(low / step + _ROUNDING)
    last = math.ceil(high / step - _ROUNDING)
    return np.arange(first, last + 1, dtype=float) * step


def _labels(ticks: Floats) -> list[str]:
    largest = np.abs(ticks).max()
    prefix = next((prefix for prefix, size in _PREFIXES.items() if largest >= _LEAST_PREFIXED * size), "")
    size = _PREFIXES.get(prefix, 1)
    step = (ticks[1] - ticks[0]) / size
    decimals = max(-math.floor(math.log10(step) + _ROUNDING), 0)
    return [f"{round(tick / size, decimals):z,.{decimals}f}{prefix}" if tick else "0" for tick in ticks]


def _dates(ticks: Floats) -> list[str]:
    """Such as "14 Mar"."""
    days = (datetime.date.fromordinal(min(max(round(tick), 1), datetime.date.max.toordinal())) for tick in ticks)
    return [f"{day.day} {_MONTHS[day.month - 1]}" for day in days]


def _bar_chart(chart: BarChart) -> BarChartLayout | None:
    longest = max((sum(bar.values) for bar in chart.bars), default=0.0)
    if longest <= 0:
        return None
    bars = []
    for bar in chart.bars:
        segments = [
            Segment(100 * max(value, 0.0) / longest, part.colour, f"{part.name} {readable(value)}")
            for value, part in zip(bar.values, chart.parts, strict=True)
        ]
        text = readable(bar.values[0]) if len(chart.parts) == 1 else ""
        bars.append(BarLayout(bar.label, text, segments))
    legend = [Shape(part.name, "band", part.colour, is_solid=True) for part in chart.parts]
    return BarChartLayout(title=chart.title, bars=bars, shapes=legend)
