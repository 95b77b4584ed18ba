"""The network with its results, as one GeoJSON layer in SI."""

import json
from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import Any

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.report.drawing import Drawing, Values
from pressure_tool.studies.common.result import Result
from pressure_tool.units import DAY

Columns = dict[str, list[Any]]


def geojson_chunks(result: Result, drawing: Drawing) -> Iterator[bytes]:
    head: dict[str, Any] = {"type": "FeatureCollection", "name": result.network_name, "schematic": drawing.is_schematic}
    if (crs := result.options["crs"]) and not drawing.is_schematic:
        head["crs"] = {"type": "name", "properties": {"name": "urn:ogc:def:crs:" + crs.replace(":", "::")}}
    yield json.dumps(head)[:-1].encode() + b', "features": [\n'
    nodes, links = _columns(result, drawing)
    points = drawing.points.tolist()
    features = chain(
        _features("Point", nodes, drawing.nodes, points.__getitem__),
        _features("LineString", links, drawing.links, drawing.line),
    )
    separator = ""
    while block := list(islice(features, 2000)):
        yield (separator + json.dumps(block, separators=(",", ":"), allow_nan=False)[1:-1]).encode()
        separator = ",\n"
    yield b"\n]}\n"


def _features(shape: str, columns: Columns, more: Values, place: Callable[[int], Any]) -> Iterator[dict[str, Any]]:
    for index, row in enumerate(zip(*columns.values(), strict=True)):
        properties = dict(zip(columns, row, strict=True)) | more.get(index, {})
        yield {"type": "Feature", "geometry": {"type": shape, "coordinates": place(index)}, "properties": properties}


def _cells(values: Floats, places: Ints | None = None) -> list[float | None]:
    if places is not None:
        values = np.where((places >= 0) & (places < len(values)), values[np.minimum(places, len(values) - 1)], np.nan)
    return [value if value == value else None for value in (values.round(4) + 0.0).tolist()]


def _columns(result: Result, drawing: Drawing) -> tuple[Columns, Columns]:
    network = drawing.network
    nodes: Columns = {
        "id": list(network.node_ids),
        "type": list(drawing.node_kinds()),
        "elevation_m": _cells(network.elevation_m),
    }
    links: Columns = {
        "id": list(network.link_ids),
        "type": list(drawing.link_kinds()),
        "length_m": _cells(network.length_m),
        "diameter_mm": _cells(1000 * network.diameter_m),
    }
    for side, run in (("baseline", result.before), ("design", result.after)):
        if run is None:
            continue
        at_nodes, at_links = drawing.places_in(run)
        is_dry = np.isnan(run.head_m.sum(axis=0))
        nodes[f"{side}_min_pressure_m"] = _cells(np.fmin.reduce(run.pressure_m, axis=0), at_nodes)
        nodes[f"{side}_max_pressure_m"] = _cells(np.fmax.reduce(run.pressure_m, axis=0), at_nodes)
        nodes[f"{side}_leakage_m3_per_day"] = _cells(DAY * run.share @ run.leakage, at_nodes)
        nodes[f"{side}_cut_off"] = (is_dry[at_nodes] & (at_nodes >= 0)).tolist()
        links[f"{side}_mean_flow_lps"] = _cells(1000 * run.share @ run.flow, at_links)
        links[f"{side}_max_flow_lps"] = _cells(1000 * np.maximum(run.flow.max(axis=0), -run.flow.min(axis=0)), at_links)
    return nodes, links
