"""Purchases, charts and marks that several design studies share: valves, their settings through the day, and fronts."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeVar

from pressure_tool.errors import counted, listing
from pressure_tool.studies.common.presentation.charts import COLOURS, RED, Plot, Series
from pressure_tool.studies.common.presentation.parts import MapValue, Mark, Purchase
from pressure_tool.studies.common.presentation.service import axis_label
from pressure_tool.studies.common.results.result import StudyResult
from pressure_tool.studies.common.valves.tables import Action, ScheduleRow, ValveRow
from pressure_tool.units import HOURS_PER_DAY, Display

Item = TypeVar("Item")
Key = TypeVar("Key")

_MOST_CLOSURES_NAMED = 20
_MOST_PLOTS = 3  # of one quantity; each has a line for as many links as there are colours


class Setpoint(NamedTuple):
    """What a link has from this time until the next."""

    link: str
    time_h: float
    value: float


class FrontPoint(NamedTuple):
    x: float
    y: float
    picked: bool


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    """The groups, and the items in each, keep their order."""
    groups: dict[Key, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def valve_marks(result: StudyResult[object]) -> list[Mark]:
    """From the table "valves"."""
    return [_valve_mark(row) for row in result.rows("valves", ValveRow)]


def _valve_mark(row: ValveRow) -> Mark:
    if row.action == Action.CLOSE:
        held_back = MapValue("max_head_drop", row.max_head_drop, "head", label="Highest head difference")
        return Mark("link", row.link, "closure", values=(held_back,), label=f"Shut {row.link}")
    return Mark(
        "link",
        row.valve,
        "new valve" if row.new else "retuned valve",
        values=(MapValue("setting", row.setting, "pressure", label="Highest setting"),),
        on_pipe=row.link if row.new else None,
        label=row.link if row.link.upper().startswith("PRV") else f"PRV {row.link}",
    )


def valve_purchases(rows: Sequence[ValveRow], display: Display) -> list[Purchase]:
    """A line for each PRV, and one for all the closures."""
    purchases = [valve_purchase(row, display) for row in rows if row.action == Action.REGULATE]
    if shut := [row for row in rows if row.action == Action.CLOSE]:
        pipes = listing((row.link for row in shut), _MOST_CLOSURES_NAMED)
        cost = sum(row.cost for row in shut)
        purchases.append(Purchase("pipe to shut", f"Shut {counted(len(shut), 'pipe')}", pipes, cost, len(shut)))
    return purchases


def valve_purchase(row: ValveRow, display: Display) -> Purchase:
    lowest, highest = (display.show(setting_m, "pressure") for setting_m in (row.min_setting, row.setting))
    setting = highest if lowest == highest else f"between {lowest} and {highest}"
    if not row.new:
        return Purchase("valve to reset", f"Reset the PRV to {setting}", row.link, row.cost)
    size = display.show(display.nominal(row.size), "diameter")
    where = f"pipe {row.link} ({row.from_node} → {row.to_node}), at node {row.at_node}"
    return Purchase("new valve", f"PRV of {size}, set to {setting}", where, row.cost)


def rule_curve_plots(result: StudyResult[object], by_clock: bool = True) -> list[Plot]:
    """From the table "schedule": around the clock, or else through the run."""
    setpoints = [
        Setpoint(row.link, row.time_h if by_clock else row.elapsed_h or 0.0, row.setting)
        for row in result.shown_rows("schedule", ScheduleRow)
    ]
    y_label = axis_label("Setting", "pressure", result.display)
    return plots_by_link(setpoints, title="Rule curve of each valve", y_label=y_label, by_clock=by_clock)


def plots_by_link(
    setpoints: Iterable[Setpoint], *, title: str, y_label: str, by_clock: bool = True, from_zero: bool = False
) -> list[Plot]:
    """A stepped line for each link."""
    lines = list(grouped(setpoints, lambda setpoint: setpoint.link).values())
    plots = []
    for first in range(0, len(lines), len(COLOURS))[:_MOST_PLOTS]:
        series = [_stepped(line, colour, by_clock) for line, colour in zip(lines[first:], COLOURS, strict=False)]
        plots.append(
            Plot(
                title=title,
                x_label="Clock time (h)" if by_clock else "Time (h)",
                y_label=y_label,
                series=series,
                x_kind="hours",
                from_zero=from_zero,
            )
        )
    return plots


def _stepped(line: Sequence[Setpoint], colour: str, by_clock: bool) -> Series:
    times_h = [setpoint.time_h for setpoint in line]
    values = [setpoint.value for setpoint in line]
    if by_clock:  # the last value holds until midnight
        is_hourly_at_most = len(line) <= HOURS_PER_DAY
        times_h.append(max(times_h[-1] + 1, HOURS_PER_DAY) if is_hourly_at_most else HOURS_PER_DAY)
        values.append(values[-1])
    return Series(line[0].link, times_h, values, "steps", colour)


def front_series(points: Sequence[FrontPoint]) -> list[Series]:
    """The designs joined by a line, with a ring around the one that was picked."""
    series = [Series("Designs", [point.x for point in points], [point.y for point in points], "joined")]
    if picked := [point for point in points if point.picked]:
        series.append(Series("Picked", [point.x for point in picked], [point.y for point in picked], "pick", RED))
    return series
