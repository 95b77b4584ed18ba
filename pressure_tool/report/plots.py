"""Which charts each command's page has."""

from collections.abc import Callable, Iterator
from itertools import cycle
from typing import Any

import numpy as np

from pressure_tool.report.charts import BLUE, COLOURS, GREEN, GREY, ORANGE, RED, Series, bars, plot
from pressure_tool.studies.common.result import Result
from pressure_tool.units import HOUR, Measure

Charts = Iterator[dict[str, Any] | None]
Rows = list[dict[str, Any]]
_MOST_LINES = 6


def charts_of(result: Result) -> list[dict[str, Any]]:
    reader = _Reader(result)
    own: dict[str, Callable[[_Reader], Charts]] = {
        "optimize-prv": _valves,
        "rule-curve": _controls,
        "site-pat": _turbines,
        "locate-leaks": _readings,
        "emergency-connect": _outage,
        "size-pipes": _sizes,
    }
    found = [*own[result.command](reader)] if result.command in own else []
    return list(filter(None, [*found, *(_hydraulics(reader) if result.command != "locate-leaks" else ())]))


class _Reader:
    """A result's tables in the reader's units, with columns named without them."""

    def __init__(self, result: Result) -> None:
        self.result = result

    def rows(self, name: str) -> Rows:
        table = self.result.tables[name]
        return [
            dict(zip((c.name for c in table.columns), row.values(), strict=True))
            for row in table.records(self.result.display)
        ]

    def label(self, text: str, measure: Measure) -> str:
        return f"{text} ({self.result.display.label(measure)})"


def _xy(rows: Rows, x: str, y: str) -> tuple[list[Any], list[Any]]:
    return [row[x] for row in rows], [row[y] for row in rows]


def _grouped(rows: Rows, key: str) -> dict[Any, Rows]:
    groups: dict[Any, Rows] = {}
    for row in rows:
        groups.setdefault(row[key], []).append(row)
    return groups


def _hydraulics(reader: _Reader) -> Charts:
    result, limits = reader.result, reader.result.limits
    unit, axis = result.display.factor("pressure"), reader.label("Pressure", "pressure")
    sides = (
        [("Before", result.before, ORANGE), ("After", result.after, BLUE)]
        if result.after
        else [("", result.before, BLUE)]
    )
    bounds = [
        values[0] / unit
        for each in (limits.min_m, limits.max_m)
        if len(values := np.unique(each[limits.holds])) == 1 and np.isfinite(values[0])
    ]
    envelope, leakage, spread = [], [], []
    for name, run, colour in sides:
        pressure, hours = limits.pressure(run), run.time_s / HOUR
        low, high = (
            pick.reduce(pressure, axis=1, where=limits.holds, initial=np.nan) / unit for pick in (np.fmin, np.fmax)
        )
        envelope.append(Series(name, hours, low, "band", colour, high))
        leakage.append(Series(name, hours, run.leakage.sum(axis=1) / result.display.factor("flow"), "steps", colour))
        highest = np.fmax.reduce(pressure, axis=0)[limits.holds]
        highest = np.sort(highest[~np.isnan(highest)])
        spread.append(
            Series(
                name, np.linspace(0, 100, len(highest)), highest / unit, "line" if len(highest) > 1 else "dots", colour
            )
        )

    def limit_lines(end: float) -> list[Series]:
        return [
            Series("" if at else "Limits" if len(bounds) > 1 else "Limit", [0, end], [level] * 2, "dashes", GREY)
            for at, level in enumerate(bounds)
        ]

    if len(result.before) > 1:
        lines = limit_lines(result.before.time_s[-1] / HOUR)
        yield plot("Lowest to highest pressure through the run", "Time (h)", axis, [*envelope, *lines], "hours")
        if result.baseline.leakage_m3_per_day:
            yield plot("Leakage through the run", "Time (h)", reader.label("Leakage", "flow"), leakage, "hours", True)
    if limits.holds.sum() > 2:
        yield plot(
            "Highest pressure at each supplied junction",
            "Junctions, from low to high (%)",
            axis,
            [*spread, *limit_lines(100)],
        )


def _valves(reader: _Reader) -> Charts:
    rows = reader.rows("tradeoff")
    if len(rows) > 1 and reader.result.baseline.leakage_m3_per_day:
        yield plot(
            "Saving by number of valves",
            "New valves",
            "Leakage saved (%)",
            [Series("", *_xy(rows, "valves", "saved_percent"), "joined")],
            "count",
            True,
        )
    elif len(rows) > 1:
        series = [Series("", *_xy(rows, "valves", "mean_pressure"), "joined")]
        yield plot(
            "Mean pressure by number of valves", "New valves", reader.label("Pressure", "pressure"), series, "count"
        )


def _by_hour(rows: Rows, title: str, column: str, axis: str, elapsed: bool = False) -> Charts:
    groups = list(_grouped(rows, "link").items())
    for first in range(0, min(len(groups), 3 * _MOST_LINES), _MOST_LINES):
        series = []
        for (link, own), colour in zip(groups[first : first + _MOST_LINES], COLOURS, strict=False):
            x, y = _xy(own, "elapsed_h" if elapsed else "time_h", column)
            series.append(
                Series(link, x, y, "steps", colour)
                if elapsed
                else Series(link, [*x, max(x[-1] + 1, 24) if len(x) < 25 else 24], [*y, y[-1]], "steps", colour)
            )
        yield plot(title, "Time (h)" if elapsed else "Clock time (h)", axis, series, "hours", column == "power_kw")


def _rule_curves(reader: _Reader, elapsed: bool = False) -> Charts:
    return _by_hour(
        reader.rows("schedule"), "Rule curve of each valve", "setting", reader.label("Setting", "pressure"), elapsed
    )


def _controls(reader: _Reader) -> Charts:
    control = reader.result.details["control"]
    yield from _rule_curves(reader, control in ("flow", "node"))
    if control == "flow":
        groups = _grouped(reader.rows("controller"), "link").items()
        series = [
            Series(link, *_xy(rows, "flow", "setting"), "joined", colour)
            for (link, rows), colour in zip(groups, cycle(COLOURS))
        ]
        yield plot("Setting by flow", reader.label("Flow", "flow"), reader.label("Setting", "pressure"), series)
    leaks = bool(reader.result.baseline.leakage_m3_per_day)
    key, title = (
        ("saved_percent", "leakage saved (%)")
        if leaks
        else ("mean_pressure", reader.label("mean pressure", "pressure"))
    )
    rows = [row for row in reader.rows("controls") if row[key] is not None]
    yield bars(
        f"The four controls: {title}",
        [(row["control"] + " (outside the limits)" * (not row["feasible"]), [row[key]]) for row in rows],
    )


def _front(rows: Rows, x: str, y: str) -> list[Series]:
    picked = [row for row in rows if row["picked"]]
    return [
        Series("Designs", *_xy(rows, x, y), "joined"),
        *[Series("Picked", *_xy(picked, x, y), "pick", RED)] * bool(picked),
    ]


def _turbines(reader: _Reader) -> Charts:
    yield plot(
        "Energy against cost",
        "Capital cost",
        "Net energy (kWh/day)",
        _front(reader.rows("front"), "cost", "net_energy_kwh_per_day"),
        from_zero=True,
    )
    running = [row for row in reader.rows("schedule") if row["model"]]
    yield from _by_hour(running, "Power of each turbine", "power_kw", "Power (kW)")
    curves = _grouped(reader.rows("curves"), "model")
    for link, rows in _grouped([row for row in reader.rows("operation") if row["model"]], "link").items():
        speeds = _grouped(curves[rows[0]["model"]], "relative_speed").items()
        series = [
            Series(f"Curve at speed {speed:g}", *_xy(points, "flow", "head"), "line", colour)
            for (speed, points), colour in zip(speeds, (GREY, GREEN), strict=False)
        ]
        series.append(
            Series(
                "Through the turbine",
                *_xy([row for row in rows if row["power_kw"]], "turbine_flow", "turbine_head"),
                "dots",
            )
        )
        yield plot(
            f"Operating points of {rows[0]['model']} on {link}",
            reader.label("Flow", "flow"),
            reader.label("Head", "head"),
            series,
            from_zero=True,
        )


def _readings(reader: _Reader) -> Charts:
    measures: dict[str, Measure] = {"pressure": "pressure", "flow": "flow"}
    for kind, rows in _grouped(reader.rows("residuals"), "kind").items():
        measured, fitted = ([row[key] - row["without_leaks"] for row in rows] for key in ("measured", "fitted"))
        span, measure = [min(0, *measured, *fitted), max(0, *measured, *fitted)], measures.get(kind, "head")
        series = [Series("Perfect fit", span, span, "dashes", GREY), Series("Readings", measured, fitted, "dots")]
        yield plot(
            f"Change in {kind} from the model without leaks",
            reader.label("Measured", measure),
            reader.label("Fitted", measure),
            series,
        )
    ranks = list(_grouped(reader.rows("candidates"), "rank").values())[:8]
    if len(ranks) > 1:
        yield bars(
            "Probability of the leading explanations (%)",
            [(" + ".join(row["node"] for row in rows), [100 * rows[0]["probability"]]) for rows in ranks],
        )


def _outage(reader: _Reader) -> Charts:
    parts = (("Cut off", "#333a40"), ("Below", RED), ("Within", "#9ecae1"), ("Above", ORANGE))
    for period, rows in _grouped(reader.rows("service"), "period").items():
        shares = [
            (row["state"], [row[f"nodes_{name.lower().replace(' ', '_')}_percent"] for name, _ in parts])
            for row in rows
        ]
        yield bars(f"Junctions by service, at {'the worst time' if period == 'worst' else period}", shares, parts)
    yield from _rule_curves(reader)
    rows = reader.rows("fronts")
    series = [
        Series("" if at else "An hour, from shut to open", *_xy(each, "excess", "deficit"), "line", GREY)
        for at, each in enumerate(_grouped(rows, "time_h").values())
    ]
    if any(row["excess"] or row["deficit"] for row in rows):
        series.append(Series("Chosen", *_xy([row for row in rows if row["chosen"]], "excess", "deficit"), "pick", RED))
        yield plot(
            "Each hour's deficit against excess",
            reader.label("Summed excess", "pressure"),
            reader.label("Summed deficit", "pressure"),
            series,
            from_zero=True,
        )


def _sizes(reader: _Reader) -> Charts:
    if reader.result.baseline.leakage_m3_per_day:
        yield plot(
            "Leakage against cost",
            "Cost",
            reader.label("Leakage", "daily"),
            _front(reader.rows("front"), "cost", "leakage"),
        )
    unit = reader.result.display.label("diameter")
    yield bars(
        reader.label("Length laid", "length"),
        [(f"{row['diameter']:.5g} {unit} {row['material']}", [row["length"]]) for row in reader.rows("totals")],
    )
