"""Charts as plain data, in the reader's units. The report lays them out and draws them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from pressure_tool.arrays import Floats

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE = "#0072b2"
ORANGE = "#e69f00"
GREEN = "#009e73"
RED = "#d55e00"
SKY = "#56b4e9"
PINK = "#cc79a7"
GREY = "#767d85"
COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, RED)

Values = Sequence[float | None] | Floats  # None or NaN is a gap
AxisKind = Literal["number", "hours", "count", "date"]  # a date is a day's ordinal, with any fraction


@dataclass(frozen=True, eq=False)
class Series:
    """The style "joined" is a line with dots, "pick" a ring around each point, and "band" lies from y up to `upper`."""

    name: str  # empty for none in the legend
    x: Values
    y: Values
    style: Literal["line", "dashes", "steps", "dots", "joined", "pick", "band"] = "line"
    colour: str = BLUE
    upper: Values | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Plot:
    """One without any point is left off the page."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    x_kind: AxisKind = "number"
    y_kind: AxisKind = "number"
    from_zero: bool = False  # the y axis includes zero


class Bar(NamedTuple):
    label: str
    values: Sequence[float]  # one for each part


class BarPart(NamedTuple):
    name: str
    colour: str


@dataclass(frozen=True, eq=False, kw_only=True)
class BarChart:
    """Horizontal bars from zero, stacked where there are several parts. One without any length is left off the page."""

    title: str
    bars: Sequence[Bar]
    parts: Sequence[BarPart] = (BarPart("", BLUE),)


Chart = Plot | BarChart
