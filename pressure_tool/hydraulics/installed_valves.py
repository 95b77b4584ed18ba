"""Valves put into, and taken out of, an open EPANET project."""

from collections.abc import Sequence
from ctypes import c_double

import numpy as np

from pressure_tool.hydraulics.project import Link, Node, Project
from pressure_tool.network import graph
from pressure_tool.network.edits import STUB_LENGTH_M, InsertValve, NewLink
from pressure_tool.network.model import LinkKind, Network
from pressure_tool.network.valves import Site, insertion


class InstalledValves:
    """Keeps the engine's indices in step with the network's while valves come and go."""

    def __init__(self, project: Project, network: Network) -> None:
        self._project, self._network = project, network
        self._name = network.document.engine_id
        self._inserted: list[InsertValve] = []
        self._tether_islands()
        self._link_count = project.integer("getcount", 2)
        self._index((), [])

    def _tether_islands(self) -> None:
        """A part with no path to any source makes the equations singular. A closed pipe to one cures that."""
        if islands := graph.islands(self._network):
            self._project.call("closeH")
            names = self._network.node_ids
            for count, node in enumerate(islands):
                link = self._add_link(NewLink(f"~island{count}", names[-1], names[node]), LinkKind.PIPE)
                self._project.set_link(link, Link.INITIAL_STATUS, 0)
            self._project.call("openH")

    def install(self, sites: Sequence[Site]) -> None:
        wanted = [insertion(self._network, site) for site in sites if site.is_new]
        if wanted != self._inserted:
            self._project.call("closeH")
            self._remove()
            for edit in wanted:
                self._insert(edit)
            self._project.call("openH")
        self._index(tuple(sites), wanted)

    def _index(self, sites: tuple[Site, ...], inserted: list[InsertValve]) -> None:
        network, project = self._network, self._project
        self.sites = sites
        self.hosts = np.array([network.node_index[node.host] for edit in inserted for node in edit.nodes], int)
        self.nodes = np.arange(network.node_count)
        self.nodes[network.junction_count :] += len(self.hosts)  # new junctions go before the tanks
        new = iter(inserted)
        links = [next(new).valve if site.is_new else self._own(site) for site in sites]
        self.valves = np.array([project.integer("getlinkindex", self._name(link.id)) - 1 for link in links], int)
        self.inlets = np.array([project.node_index(self._name(link.start)) for link in links], int)
        self.outlets = np.array([project.node_index(self._name(link.end)) for link in links], int)
        self.links = np.array([site.link for site in sites], int)

    def _own(self, site: Site) -> NewLink:
        names = self._network.node_ids
        return NewLink(self._network.link_ids[site.link], names[site.upstream], names[site.downstream])

    def _add_link(self, link: NewLink, kind: LinkKind) -> int:
        return (
            self._project.integer("addlink", self._name(link.id), kind, self._name(link.start), self._name(link.end))
            - 1
        )

    def _connect(self, link: int, ends: Sequence[str]) -> None:
        self._project.call("setlinknodes", link + 1, *(self._project.node_index(self._name(end)) + 1 for end in ends))

    def _insert(self, edit: InsertValve) -> None:
        project, metres = self._project, self._network.units.factor("length")
        pipe = self._network.link_index[edit.pipe]
        diameter, roughness = project.link_value(pipe, Link.DIAMETER), project.link_value(pipe, Link.ROUGHNESS)
        for node in edit.nodes:
            index = project.integer("addnode", self._name(node.id), 0) - 1
            project.set_node(index, Node.ELEVATION, node.elevation_m / metres)
        self._connect(pipe, edit.pipe_ends)
        for stub in edit.stubs:
            sizes = map(c_double, (STUB_LENGTH_M / metres, diameter, roughness, 0.0))
            project.call("setpipedata", self._add_link(stub, LinkKind.PIPE) + 1, *sizes)
        project.set_link(self._add_link(edit.valve, LinkKind.PRV), Link.DIAMETER, diameter)
        self._inserted.append(edit)

    def _remove(self) -> None:
        network, project = self._network, self._project
        for index in range(project.integer("getcount", 2), self._link_count, -1):
            project.call("deletelink", index, 0)
        for edit in reversed(self._inserted):
            pipe = network.link_index[edit.pipe]
            self._connect(pipe, [network.node_ids[network.start[pipe]], network.node_ids[network.end[pipe]]])
            for node in reversed(edit.nodes):
                project.call("deletenode", project.node_index(self._name(node.id)) + 1, 0)
        self._inserted = []
