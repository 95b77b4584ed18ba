"""What the map and the GIS layer both show: places, marked elements, and each command's own values."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pressure_tool.arrays import Floats, Ints
from pressure_tool.hydraulics.run import Run
from pressure_tool.network import geometry, layout
from pressure_tool.network.model import LinkKind, Network
from pressure_tool.studies.common.result import Result

Values = dict[int, dict[str, Any]]  # by node or link, in SI with the unit in the key


@dataclass(frozen=True, eq=False)
class Drawing:
    """Of the design's network, where there is one."""

    network: Network
    points: Floats
    bends: dict[int, list[tuple[float, float]]]
    is_schematic: bool
    nodes: Values = field(default_factory=dict)
    links: Values = field(default_factory=dict)

    @classmethod
    def of(cls, result: Result) -> "Drawing":
        network = (result.after or result.before).network
        points, is_schematic = layout.node_places(network)
        drawing = cls(network, points, {} if is_schematic else geometry.vertices(network), is_schematic)
        drawing._mark(result)
        return drawing

    def line(self, link: int) -> list[list[float]]:
        start, end = (self.points[ends[link]].tolist() for ends in (self.network.start, self.network.end))
        return [start, *map(list, self.bends.get(link, ())), end]

    def link_kinds(self) -> list[str]:
        names = ["pipe" if kind <= LinkKind.PIPE else kind.name.lower() for kind in LinkKind]
        return [names[kind] for kind in self.network.link_kind.tolist()]

    def node_kinds(self) -> list[str]:
        network = self.network
        sources = [network.node_kind(node) for node in range(network.junction_count, network.node_count)]
        return ["junction"] * network.junction_count + sources

    def places_in(self, run: Run) -> tuple[Ints, Ints]:
        """For each node and each link, its index in the run's network; -1 if the design added it."""
        ours, theirs = self.network, run.network
        return (
            np.array([theirs.node_index.get(name, -1) for name in ours.node_ids]),
            np.array([theirs.link_index.get(name, -1) for name in ours.link_ids]),
        )

    def _node(self, name: str, **values: Any) -> None:
        self.nodes.setdefault(self.network.node_index[name], {}).update(values)

    def _link(self, name: str, **values: Any) -> None:
        self.links.setdefault(self.network.link_index[name], {}).update(values)

    def _mark(self, result: Result) -> None:
        def rows(table: str) -> list[dict[str, Any]]:
            return list(result.tables[table].records()) if table in result.tables else []

        if result.command != "locate-leaks" and (critical := (result.design or result.baseline).critical_node):
            self._node(critical, role="critical node")
        for valve in rows("valves"):
            self._link(
                valve["valve"], role="new valve" if valve["new"] else "retuned valve", setting_m=valve["setting_m"]
            )
            if valve["new"]:
                self._link(valve["valve"], on_pipe=valve["link"])
        for turbine in rows("turbines"):
            self._link(
                turbine["valve"],
                role="turbine",
                model=turbine["model"],
                energy_kwh_per_day=turbine["energy_kwh_per_day"],
            )
        for tie in rows("ties"):
            self._link(tie["link"], role="tie")
        for name in result.details.get("closed_links", ()):
            self._link(name, role="out of service")
        for pipe in rows("pipes"):
            self._link(pipe["link"], **{key: pipe[key] for key in ("new", "old_diameter_mm", "material", "cost")})
        for reading in rows("residuals"):
            (self._link if reading["kind"] == "flow" else self._node)(reading["id"], role="sensor")
        for pipe in rows("search_area"):
            earlier = self.links.get(self.network.link_index[pipe["link"]], {}).get("leak_likelihood", 0.0)
            self._link(pipe["link"], leak_likelihood=earlier + pipe["likelihood"], search_rank=pipe["rank"])
        for leak in rows("leaks"):
            self._node(leak["node"], role="leak", leak_flow_lps=leak["flow_lps"])
