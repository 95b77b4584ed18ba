"""What the map and the GIS layer both show: where the elements lie, and what the study marks on them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics.run import Run
from pressure_tool.network import geometry, layout
from pressure_tool.network.model import Network
from pressure_tool.studies.common.presentation.parts import MapValue, Mark, Role
from pressure_tool.studies.common.records import SI, Column
from pressure_tool.studies.common.results.result import StudyResult

ABSENT = -1


@dataclass(eq=False)
class Marked:
    """All the marks on one element together. A later role or value replaces an earlier one."""

    role: Role | None = None
    on_pipe: str | None = None
    label: str = ""
    values: dict[str, MapValue] = field(default_factory=dict)  # by name
    properties: dict[str, Any] = field(default_factory=dict)  # for GeoJSON: in SI, with the unit in the key

    def add(self, mark: Mark) -> None:
        if mark.role:
            self.role = self.properties["role"] = mark.role
        self.label = mark.label or self.label
        for value in mark.values:
            column = Column(value.name, value.measure)
            self.values[value.name] = value
            self.properties[column.heading(SI)] = column.shown(value.value, SI) if value.measure else value.value
        if mark.on_pipe:
            self.on_pipe = self.properties["on_pipe"] = mark.on_pipe


class Indices(NamedTuple):
    nodes: Ints
    links: Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class Drawing:
    """Of the design's network, where there is one."""

    network: Network
    points: Floats  # by node
    vertices: dict[int, list[tuple[float, float]]]  # by link
    is_schematic: bool
    marked_nodes: dict[int, Marked]
    marked_links: dict[int, Marked]

    @classmethod
    def of(cls, result: StudyResult[object], marks: Iterable[Mark]) -> "Drawing":
        network = (result.after or result.before).network
        nodes: dict[int, Marked] = {}
        links: dict[int, Marked] = {}
        for mark in marks:
            if mark.element == "node":
                nodes.setdefault(network.node_index[mark.id], Marked()).add(mark)
            else:
                links.setdefault(network.link_index[mark.id], Marked()).add(mark)

        points, is_schematic = layout.node_places(network)
        return cls(
            network=network,
            points=points,
            vertices={} if is_schematic else geometry.vertices(network),
            is_schematic=is_schematic,
            marked_nodes=nodes,
            marked_links=links,
        )

    def line(self, link: int) -> list[list[float]]:
        start = self.points[self.network.start[link]].tolist()
        end = self.points[self.network.end[link]].tolist()
        return [start, *map(list, self.vertices.get(link, ())), end]

    def indices_in(self, run: Run) -> Indices:
        """For each node and each link, its index in the run's network; ABSENT if the design added it."""
        return Indices(
            nodes=np.array([run.network.node_index.get(name, ABSENT) for name in self.network.node_ids]),
            links=np.array([run.network.link_index.get(name, ABSENT) for name in self.network.link_ids]),
        )
