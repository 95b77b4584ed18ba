"""What the page's script needs to draw the map, in the reader's units and packed small.

The dictionaries here are the JSON that templates/layers.js reads.
"""

import base64
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics.run import Run
from pressure_tool.network import geometry
from pressure_tool.network.kinds import link_kinds, node_kinds
from pressure_tool.network.model import Network
from pressure_tool.report.drawing import ABSENT, Drawing, Marked
from pressure_tool.studies.common.presentation.base import Presentation
from pressure_tool.studies.common.presentation.decision import VIOLATION
from pressure_tool.studies.common.presentation.parts import ChangeLayer, LikelihoodLayer, MapLayer, MissLayer, SizeLayer
from pressure_tool.studies.common.presentation.service import value_in_words
from pressure_tool.units import HOUR, Display, clock

_MOST_VALUES = 2_400_000  # of two bytes each
_MOST_FRAMES = 169  # a week, hour by hour
_MAP_SIZE = 1e5  # the longer side, in the script's own units
_MOST_DEGREES = (180, 90)
_LEAST_EXTENT = 1e-300  # for a network that is one point

# Of the 16-bit integers.
_LARGEST_PACKED = 32000
_PACKED_GAP = -32768
_LEAST_RANGE = 1e-9  # for values that are all zero
_FLOW_ROOT = 3  # a root keeps small flows accurate beside large ones

_LAYER_NAMES = {SizeLayer: "size", LikelihoodLayer: "likelihood", ChangeLayer: "change", MissLayer: "miss"}


class _Projection(NamedTuple):
    origin: Floats
    scale: Floats

    def flat(self, points: Any) -> list[float]:
        """x, y, x, y and so on."""
        return ((points - self.origin) * self.scale).round(1).ravel().tolist()


def map_data(presentation: Presentation[object], drawing: Drawing) -> dict[str, Any]:
    result = presentation.result
    network = drawing.network
    display = result.display
    layer = presentation.map_layer()
    projection = _projection(drawing)
    runs = {name: run for name, run in (("before", result.before), ("after", result.after)) if run}
    times_s = _frame_times(result.before, len(runs) * (network.node_count + network.link_count))
    return {
        "nodes": {
            "ids": network.node_ids,
            "kinds": node_kinds(network),
            "xy": projection.flat(drawing.points),
            "helpers": list(network.hosts),
        },
        "links": _links(drawing, projection, layer, display),
        "marks": {
            "nodes": _marks(drawing.marked_nodes, network, display),
            "links": _marks(drawing.marked_links, network, display),
        },
        "times": [clock(time_s) for time_s in times_s.tolist()],
        "firstFrame": int(np.abs(times_s - _opening_time_s(presentation)).argmin()),
        "runs": {name: _frames(drawing, run, times_s, display) for name, run in runs.items()},
        "units": {measure: display.label(measure) for measure in ("pressure", "flow", "diameter", "length")},
        "extra": _LAYER_NAMES[type(layer)] if layer else None,
        **(_changes(layer, network, display) if isinstance(layer, ChangeLayer) else {}),
        **(_misses(layer, network, display) if isinstance(layer, MissLayer) else {}),
    }


def _misses(layer: MissLayer, network: Network, display: Display) -> dict[str, Any]:
    unit_m = display.factor("length")
    return {"misses": {network.node_index[name]: round(each / unit_m) for name, each in layer.by_junction_m.items()}}


def _changes(layer: ChangeLayer, network: Network, display: Display) -> dict[str, Any]:
    unit_m = display.factor("pressure")
    return {
        "residuals": {network.node_index[name]: round(each / unit_m, 3) for name, each in layer.residuals_m.items()},
        "roughness": {network.link_index[name]: round(each, 1) for name, each in layer.roughness_percent.items()},
    }


def _projection(drawing: Drawing) -> _Projection:
    """Degrees of longitude and of latitude are drawn to their lengths on the ground."""
    scale = np.ones(2)
    may_be_degrees = not drawing.is_schematic and (np.abs(drawing.points) <= _MOST_DEGREES).all()
    if may_be_degrees and (ground := geometry.ground(drawing.network)):
        scale = np.array(ground.scale)
    extent = (np.ptp(drawing.points, axis=0) * scale).max()
    scale *= _MAP_SIZE / max(extent, _LEAST_EXTENT)
    return _Projection(drawing.points.min(axis=0), scale)


def _links(drawing: Drawing, projection: _Projection, layer: MapLayer | None, display: Display) -> dict[str, Any]:
    network = drawing.network
    marked = {network.link_ids[link]: link for link in drawing.marked_links}
    likelihoods = layer.by_pipe if isinstance(layer, LikelihoodLayer) else {}
    kept = layer.kept if isinstance(layer, SizeLayer) else frozenset()
    return {
        "ids": network.link_ids,
        "kinds": link_kinds(network),
        "start": network.start.tolist(),
        "end": network.end.tolist(),
        "bends": {link: projection.flat(points) for link, points in drawing.vertices.items()},
        "diameter": (network.diameter_m / display.factor("diameter")).round(2).tolist(),
        "likelihood": {link: likelihoods[name] for name, link in marked.items() if name in likelihoods},
        "kept": sorted(network.link_index[name] for name in kept),
    }


def _opening_time_s(presentation: Presentation[object]) -> float:
    time_h = presentation.opening_time_h()
    if time_h is not None:
        return HOUR * time_h
    run = presentation.result.after or presentation.result.before
    return run.time_s[run.required.sum(axis=1).argmax()]


def _frame_times(run: Run, values_per_frame: int) -> Ints:
    """Regular times, thinned to what the page can hold."""
    times_s = np.unique(run.time_s)
    regular_s = times_s[times_s % run.network.settings.hydraulic_step_s == 0]
    if len(regular_s) > 1:
        times_s = regular_s
    most_frames = min(max(_MOST_VALUES // values_per_frame, 1), _MOST_FRAMES)
    return times_s[:: math.ceil(len(times_s) / most_frames)]


def _frames(drawing: Drawing, run: Run, times_s: Ints, display: Display) -> dict[str, Any]:
    """The run's pressures and flows at these times, on the drawing's elements."""
    nodes, links = drawing.indices_in(run)
    nodes = _with_stand_ins(drawing.network, nodes)
    in_time_order = np.argsort(run.time_s, kind="stable")
    latest = np.searchsorted(run.time_s[in_time_order], times_s, "right") - 1
    steps = in_time_order[np.maximum(latest, 0)]

    pressure_m = run.head_m[steps][:, nodes] - drawing.network.elevation_m
    flow = np.where(links != ABSENT, run.flow[steps][:, links], np.nan)
    return {
        "pressure": _packed(pressure_m / display.factor("pressure"), root=1),
        "flow": _packed(flow / display.factor("flow"), root=_FLOW_ROOT),
    }


def _with_stand_ins(network: Network, nodes: Ints) -> Ints:
    """A node that the design adds takes a neighbour's head. Two passes reach past a valve's pair of new nodes."""
    nodes = nodes.copy()
    at_new_nodes = np.flatnonzero((nodes[network.start] == ABSENT) | (nodes[network.end] == ABSENT))
    for _ in range(2):
        for link in at_new_nodes:
            ends = [network.start[link], network.end[link]]
            nodes[ends] = np.where(nodes[ends] == ABSENT, nodes[ends].max(), nodes[ends])
    return nodes


def _packed(values: Floats, root: int) -> dict[str, Any]:
    """As 16-bit integers: each value is (integer × step) ^ root."""
    rooted = np.sign(values) * np.abs(values) ** (1 / root)
    largest = float(np.nan_to_num(np.abs(rooted)).max())
    step = max(largest, _LEAST_RANGE) / _LARGEST_PACKED
    integers = np.nan_to_num((rooted / step).round(), nan=_PACKED_GAP).astype("<i2")
    return {"step": step, "root": root, "data": base64.b64encode(integers.tobytes()).decode()}


def _marks(marked: Mapping[int, Marked], network: Network, display: Display) -> dict[int, dict[str, Any]]:
    return {
        index: {
            "role": each.role,
            "tips": _tips(each, display),
            "pipe": network.link_index.get(each.on_pipe or ""),
            "label": each.label,
            "broken": VIOLATION in each.values,
        }
        for index, each in marked.items()
    }


def _tips(marked: Marked, display: Display) -> list[str]:
    tips = [f"On pipe: {marked.on_pipe}"] if marked.on_pipe else []
    for each in marked.values.values():
        if each.label and each.value not in (None, ""):
            tips.append(f"{each.label}: {value_in_words(each.value, each.measure, display)}")
    return tips
