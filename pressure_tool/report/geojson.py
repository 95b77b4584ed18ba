"""The network with its results, as one GeoJSON layer in SI."""

import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics.run import Run
from pressure_tool.network.kinds import link_kinds, node_kinds
from pressure_tool.report.drawing import ABSENT, Drawing, Marked
from pressure_tool.studies.common.results.result import StudyResult
from pressure_tool.units import DAY

Columns = dict[str, Sequence[Any]]  # by property, a value for each element

_FEATURES_PER_CHUNK = 2000
_DECIMALS = 4
_MM_PER_M = 1000
_LITRES_PER_M3 = 1000


def geojson_chunks(result: StudyResult[object], drawing: Drawing) -> Iterator[bytes]:
    """In pieces, so that a large network's text is never held whole."""
    head = json.dumps(_head(result, drawing))
    yield head.removesuffix("}").encode() + b', "features": [\n'

    nodes, links = _node_and_link_columns(result, drawing)
    points = drawing.points.tolist()
    features = chain(
        _features("Point", nodes, drawing.marked_nodes, points.__getitem__),
        _features("LineString", links, drawing.marked_links, drawing.line),
    )
    separator = ""
    while chunk := list(islice(features, _FEATURES_PER_CHUNK)):
        as_array = json.dumps(chunk, separators=(",", ":"), allow_nan=False)
        yield (separator + as_array[1:-1]).encode()
        separator = ",\n"
    yield b"\n]}\n"


def _head(result: StudyResult[object], drawing: Drawing) -> dict[str, Any]:
    head: dict[str, Any] = {
        "type": "FeatureCollection",
        "name": result.network_file.name,
        "schematic": drawing.is_schematic,
    }
    crs = result.options["crs"]
    if crs and not drawing.is_schematic:
        head["crs"] = {"type": "name", "properties": {"name": "urn:ogc:def:crs:" + crs.replace(":", "::")}}
    return head


def _features(
    shape: str, columns: Columns, marked: Mapping[int, Marked], coordinates_of: Callable[[int], Any]
) -> Iterator[dict[str, Any]]:
    for index, row in enumerate(zip(*columns.values(), strict=True)):
        properties = dict(zip(columns, row, strict=True))
        if index in marked:
            properties |= marked[index].properties
        geometry = {"type": shape, "coordinates": coordinates_of(index)}
        yield {"type": "Feature", "geometry": geometry, "properties": properties}


def _node_and_link_columns(result: StudyResult[object], drawing: Drawing) -> tuple[Columns, Columns]:
    network = drawing.network
    nodes: Columns = {
        "id": network.node_ids,
        "type": node_kinds(network),
        "elevation_m": _cells(network.elevation_m),
    }
    links: Columns = {
        "id": network.link_ids,
        "type": link_kinds(network),
        "length_m": _cells(network.length_m),
        "diameter_mm": _cells(_MM_PER_M * network.diameter_m),
    }
    for side, run in (("baseline", result.before), ("design", result.after)):
        if run:
            indices = drawing.indices_in(run)
            nodes |= _node_results(side, run, indices.nodes)
            links |= _link_results(side, run, indices.links)
    return nodes, links


def _node_results(side: str, run: Run, nodes: Ints) -> Columns:
    is_ever_dry = np.isnan(run.head_m.sum(axis=0))
    return {
        f"{side}_min_pressure_m": _cells_at(np.fmin.reduce(run.pressure_m, axis=0), nodes),
        f"{side}_max_pressure_m": _cells_at(np.fmax.reduce(run.pressure_m, axis=0), nodes),
        f"{side}_leakage_m3_per_day": _cells_at(DAY * run.share @ run.leakage, nodes),
        f"{side}_cut_off": (is_ever_dry[nodes] & (nodes != ABSENT)).tolist(),
    }


def _link_results(side: str, run: Run, links: Ints) -> Columns:
    greatest_flow = np.maximum(run.flow.max(axis=0), -run.flow.min(axis=0))
    return {
        f"{side}_mean_flow_lps": _cells_at(_LITRES_PER_M3 * run.share @ run.flow, links),
        f"{side}_max_flow_lps": _cells_at(_LITRES_PER_M3 * greatest_flow, links),
    }


def _cells_at(values: Floats, indices: Ints) -> list[float | None]:
    """None for an element that has no such value, as a tank has no pressure."""
    has_value = (indices != ABSENT) & (indices < len(values))
    picked = np.full(len(indices), np.nan)
    picked[has_value] = values[indices[has_value]]
    return _cells(picked)


def _cells(values: Floats) -> list[float | None]:
    rounded = values.round(_DECIMALS) + 0.0  # adding zero takes the sign off -0.0
    return [None if math.isnan(value) else value for value in rounded.tolist()]
