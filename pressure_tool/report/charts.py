"""Small charts, laid out here and drawn as SVG by the page's template, so that they print and need no script."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from pressure_tool.arrays import Floats
from pressure_tool.units import readable

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, RED, SKY, PINK, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#56b4e9", "#cc79a7", "#767d85"
COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, RED)
WIDTH, HEIGHT = 440, 250
_RIGHT, _TOP, _BOTTOM = 14, 10, 42
_MOST_POINTS = 700


@dataclass(frozen=True, eq=False)
class Series:
    name: str  # empty for none in the legend
    x: Any
    y: Any
    style: Literal["line", "dashes", "steps", "dots", "joined", "pick", "band"] = "line"
    colour: str = BLUE
    upper: Any = None  # of a band


def _ticks(low: float, high: float, kind: str) -> Floats:
    if high - low < 1e-9 * max(abs(high), 1.0):
        low, high = low - (1 if low else 0), high + 1
    rough = (high - low) / 5
    power = 10 ** math.floor(math.log10(rough))
    steps: Sequence[float] = [power * each for each in (1, 2, 5, 10)]
    if kind == "hours" and 0.5 < rough <= 48:
        steps = (1, 2, 3, 6, 12, 24, 48)
    step = max(next(each for each in steps if each >= rough * 0.99), kind == "count")
    return np.arange(math.floor(low / step + 1e-6), math.ceil(high / step - 1e-6) + 1, dtype=float) * step


def _labels(ticks: Floats) -> list[str]:
    size, suffix = next(
        ((size, suffix) for size, suffix in ((1e6, "M"), (1e3, "k")) if np.abs(ticks).max() >= 10 * size), (1, "")
    )
    decimals = max(-math.floor(math.log10((ticks[1] - ticks[0]) / size) + 1e-6), 0)
    return [f"{round(tick / size, decimals) + 0.0:,.{decimals}f}{suffix}" if tick else "0" for tick in ticks]


def plot(
    title: str, x_label: str, y_label: str, series: Sequence[Series], x_kind: str = "", from_zero: bool = False
) -> dict[str, Any] | None:
    """None if there is nothing to draw. `x_kind` may be "hours" or "count"."""
    xs = np.concatenate([np.zeros(0), *(np.array(each.x, float) for each in series)])
    ys = np.concatenate(
        [np.zeros(0), *(np.array(part, float) for each in series for part in (each.y, each.upper) if part is not None)]
    )
    if not np.isfinite(ys).any() or not np.isfinite(xs).any():
        return None
    across = _ticks(np.nanmin(xs), np.nanmax(xs), x_kind)
    up = _ticks(min(np.nanmin(ys), 0.0) if from_zero else np.nanmin(ys), np.nanmax(ys), "")
    left = 30 + 7 * max(map(len, _labels(up)))

    def to_x(values: Any) -> Floats:
        return np.interp(np.array(values, float), across[[0, -1]], (left, WIDTH - _RIGHT)).round(1)

    def to_y(values: Any) -> Floats:
        return np.interp(np.array(values, float), up[[0, -1]], (HEIGHT - _BOTTOM, _TOP)).round(1)

    shapes = []
    for each in series:
        keep = slice(None, None, len(each.x) // _MOST_POINTS + 1)
        x, y = to_x(each.x)[keep], to_y(each.y)[keep]
        if each.style == "band":
            x, y = np.concatenate([x, x[::-1]]), np.concatenate([y, to_y(each.upper)[keep][::-1]])
        elif each.style == "steps":
            x, y = np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1]
        points = [(a, b) for a, b in zip(x.tolist(), y.tolist(), strict=True) if math.isfinite(a + b)]
        shapes.append({"name": each.name, "style": each.style, "colour": each.colour, "points": points})
    return {
        "kind": "plot",
        "title": title,
        "labels": (x_label, y_label),
        "box": (left, _TOP, WIDTH - _RIGHT, HEIGHT - _BOTTOM),
        "across": list(zip(to_x(across).tolist(), _labels(across), strict=True)),
        "up": list(zip(to_y(up).tolist(), _labels(up), strict=True)),
        "shapes": shapes,
    }


def bars(
    title: str, rows: Sequence[tuple[str, Sequence[float]]], parts: Sequence[tuple[str, str]] = (("", BLUE),)
) -> dict[str, Any] | None:
    """Horizontal bars from zero. With several parts, each a name and a colour, they are stacked."""
    most = max((sum(values) for _, values in rows), default=0.0)
    if most <= 0:
        return None
    shown = [
        {
            "label": label,
            "text": readable(values[0]) if len(parts) == 1 else "",
            "parts": [
                (100 * max(value, 0.0) / most, colour, f"{name} {readable(value)}")
                for value, (name, colour) in zip(values, parts, strict=True)
            ],
        }
        for label, values in rows
    ]
    return {
        "kind": "bars",
        "title": title,
        "rows": shown,
        "shapes": [{"name": name, "style": "band", "colour": colour, "solid": True} for name, colour in parts],
    }
