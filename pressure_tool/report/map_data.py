"""What the page's script needs to draw the map, in the reader's units and packed small."""

import base64
import math
from typing import Any

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics.run import Run
from pressure_tool.network import geometry
from pressure_tool.report.drawing import Drawing
from pressure_tool.report.wording import cell_in_words
from pressure_tool.studies.common.result import Result
from pressure_tool.units import HOUR, Display, Measure, clock

_MOST_VALUES = 2_400_000  # of two bytes each
_MOST_FRAMES = 169
_GAP = -32768
_TIPS: dict[str, tuple[str, Measure | None, float]] = {
    "on_pipe": ("On pipe", None, 1),
    "setting_m": ("Highest setting", "pressure", 1),
    "model": ("Model", None, 1),
    "energy_kwh_per_day": ("kWh a day", None, 1),
    "old_diameter_mm": ("Was", "diameter", 1e-3),
    "material": ("Material", None, 1),
    "leak_flow_lps": ("Leak", "flow", 1e-3),
    "search_rank": ("Rank in the search", None, 1),
}


def map_data(result: Result, drawing: Drawing) -> dict[str, Any]:
    network, display = drawing.network, result.display
    runs = {name: run for name, run in (("before", result.before), ("after", result.after)) if run}
    times = _frames(result.before, len(runs) * (network.node_count + network.link_count))
    origin, scale = drawing.points.min(axis=0), np.ones(2)
    if (
        (np.abs(drawing.points) <= (180, 90)).all()
        and not drawing.is_schematic
        and (ground := geometry.ground(network))
    ):
        scale = np.array(ground.scale)
    scale *= 1e5 / max((np.ptp(drawing.points, axis=0) * scale).max(), 1e-300)

    def placed(points: Any) -> list[float]:
        return ((points - origin) * scale).round(1).ravel().tolist()

    likelihood = {
        link: values["leak_likelihood"] for link, values in drawing.links.items() if "leak_likelihood" in values
    }
    shown = result.after or result.before
    worst_h = (result.design or result.baseline).critical_time_h if result.command != "emergency-connect" else None
    worst_s = shown.time_s[shown.required.sum(axis=1).argmax()] if worst_h is None else HOUR * worst_h
    return {
        "nodes": {
            "ids": network.node_ids,
            "kinds": drawing.node_kinds(),
            "xy": placed(drawing.points),
            "helpers": list(network.hosts),
        },
        "links": {
            "ids": network.link_ids,
            "kinds": drawing.link_kinds(),
            "start": network.start.tolist(),
            "end": network.end.tolist(),
            "bends": {link: placed(points) for link, points in drawing.bends.items()},
            "diameter": (network.diameter_m / display.factor("diameter")).round(2).tolist(),
            "likelihood": likelihood,
            "kept": [link for link, values in drawing.links.items() if values.get("new") is False],
        },
        "marks": {"nodes": _marks(drawing.nodes, drawing, display), "links": _marks(drawing.links, drawing, display)},
        "times": [clock(time) for time in times.tolist()],
        "firstFrame": int(np.abs(times - worst_s).argmin()),
        "runs": {name: _series(drawing, run, times, display) for name, run in runs.items()},
        "units": {measure: display.label(measure) for measure in ("pressure", "flow", "diameter")},
        "extra": {"locate-leaks": "likelihood", "size-pipes": "size"}.get(result.command),
    }


def _frames(run: Run, values_each: int) -> Ints:
    """Regular times, thinned to what the page can hold."""
    times = np.unique(run.time_s)
    regular = times[times % run.network.settings.hydraulic_step_s == 0]
    times = regular if len(regular) > 1 else times
    most = min(max(_MOST_VALUES // values_each, 1), _MOST_FRAMES)
    return times[:: math.ceil(len(times) / most)]


def _series(drawing: Drawing, run: Run, times: Ints, display: Display) -> dict[str, Any]:
    network, (nodes, links) = drawing.network, drawing.places_in(run)
    order = np.argsort(run.time_s, kind="stable")
    steps = order[np.maximum(np.searchsorted(run.time_s[order], times, "right") - 1, 0)]
    for link in np.flatnonzero((nodes[network.start] < 0) | (nodes[network.end] < 0)).tolist() * 2:
        ends = [network.start[link], network.end[link]]  # a node that the design adds takes a neighbour's head
        nodes[ends] = np.where(nodes[ends] < 0, nodes[ends].max(), nodes[ends])
    pressure = run.head_m[steps][:, nodes] - network.elevation_m
    flow = np.where(links >= 0, run.flow[steps][:, links], np.nan)
    return {
        "pressure": _packed(pressure / display.factor("pressure")),
        "flow": _packed(flow / display.factor("flow"), 3),
    }


def _packed(values: Floats, root: int = 1) -> dict[str, Any]:
    """As 16-bit integers. A root keeps small flows accurate beside large ones."""
    rooted = np.sign(values) * np.abs(values) ** (1 / root)
    step = max(float(np.nan_to_num(np.abs(rooted)).max()), 1e-9) / 32000
    whole = np.nan_to_num((rooted / step).round(), nan=_GAP).astype("<i2")
    return {"step": step, "root": root, "data": base64.b64encode(whole.tobytes()).decode()}


def _marks(values: dict[int, dict[str, Any]], drawing: Drawing, display: Display) -> dict[int, dict[str, Any]]:
    def tips(each: dict[str, Any]) -> list[str]:
        return [
            f"{label}: {display.show(each[key] * factor, measure) if measure else cell_in_words(each[key])}"
            for key, (label, measure, factor) in _TIPS.items()
            if each.get(key) not in (None, "")
        ]

    return {
        index: {
            "role": each.get("role"),
            "tips": tips(each),
            "pipe": drawing.network.link_index.get(each.get("on_pipe", "")),
        }
        for index, each in values.items()
    }
