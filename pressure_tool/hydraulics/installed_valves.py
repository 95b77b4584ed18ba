"""PRVs put into, and taken out of, an open EPANET project."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from ctypes import c_double
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pressure_tool.hydraulics import toolkit
from pressure_tool.hydraulics.project import Project
from pressure_tool.hydraulics.rule_premises import rules_following_sources
from pressure_tool.hydraulics.toolkit import Link, Node, Trigger
from pressure_tool.network.edits import STUB_LENGTH_M, InsertValve, NewLink, PipeSize, SetValve
from pressure_tool.network.model import LinkKind, Network
from pressure_tool.network.valves import Site, insertion


class AddedValve(NamedTuple):
    """A PRV that an edit has inserted. It is part of the model, and not the tuner's to set."""

    edit: InsertValve
    site: Site
    size: PipeSize  # of the valve and its stubs
    setting_m: float


class InstalledValves:
    """Keeps the engine's indices in step with the network's while valves come and go.

    `sites` are the tuner's valves, and `added` those of the applied edits. The arrays by valve hold both, in that order.
    """

    def __init__(self, project: Project, network: Network) -> None:
        self._project = project
        self._network = network
        self._engine_id = network.document.engine_id
        self._metres = network.units.factor("length")
        self._pressure_unit = network.units.factor("pressure")
        self._links_without_valves = project.link_count
        self._inserted: list[InsertValve] = []
        self.install(sites=(), added=())

    def install(self, sites: Sequence[Site], added: Sequence[AddedValve]) -> None:
        """Makes these the only valves in the engine besides the file's own."""
        wanted = [insertion(self._network, site) for site in sites if site.is_new]
        for valve in added:
            if any(site.link == valve.site.link for site in sites):
                raise ValueError(f"pipe '{valve.edit.pipe}' cannot take both an installed and an applied valve")
            wanted.append(valve.edit)

        if wanted != self._inserted:
            with self._project.restructuring():
                self._remove_all()
                with rules_following_sources(self._project, self._network.junction_count):
                    for edit in wanted:
                        self._insert(edit)

        self.sites = tuple(sites)
        self.added = tuple(added)
        self._find_indices()
        for valve, link in zip(added, self.valves[len(sites) :], strict=True):
            diameter = valve.size.diameter_m / self._network.units.factor("diameter")
            self._size(valve.edit, diameter, valve.size.roughness / self._network.roughness_unit)
            self._project.set_link(link, Link.INITIAL_SETTING, valve.setting_m / self._pressure_unit)

    def follow_pipe_sizes(self) -> None:
        """Gives each of the tuner's new valves, and its stubs, the size that its pipe now has."""
        for edit in self._inserted[: len(self._inserted) - len(self.added)]:
            self._size_as_pipe(edit)

    def set_settings(self, settings_m: Sequence[float], what: Link = Link.SETTING) -> None:
        """One outlet pressure for each of the tuner's valves."""
        for valve, setting_m in zip(self._tuned_valves, settings_m, strict=True):
            self._project.set_link(valve, what, setting_m / self._pressure_unit)

    def follow_schedules(self, applied: Sequence[SetValve], time_s: int) -> None:
        """Gives the valves that edits have scheduled the settings which they have at this time."""
        for valve, schedule in self._with_valves(applied):
            setting_m = schedule.setting_at(time_s, self._network.settings.start_clock_s)
            self._project.set_link(valve, Link.SETTING, setting_m / self._pressure_unit)

    @contextmanager
    def scheduled(self, applied: Sequence[SetValve], tuned: Sequence[SetValve]) -> Iterator[None]:
        """Timer controls, for as long as a run lasts. `tuned` is empty, or has one schedule for each of `sites`."""
        controls = []
        try:
            for valve, schedule in [*self._with_valves(applied), *zip(self._tuned_valves, tuned, strict=False)]:
                trigger = Trigger.TIME_OF_DAY if schedule.daily else Trigger.TIMER
                for seconds, setting_m in schedule.changes:
                    controls.append(self._add_control(valve, setting_m, trigger, seconds))
            yield
        finally:
            for control in reversed(controls):
                self._project.call("deletecontrol", control)

    def _with_valves(self, applied: Sequence[SetValve]) -> Iterator[tuple[int, SetValve]]:
        """Each schedule with the engine's index of its valve, unless the tuner has taken that valve over."""
        for schedule in applied:
            valve = self._link_index(schedule.valve)
            if valve not in self._tuned_valves:
                yield valve, schedule

    def _add_control(self, valve: int, setting_m: float, trigger: Trigger, seconds: int) -> int:
        setting = c_double(setting_m / self._pressure_unit)
        return self._project.integer("addcontrol", trigger, valve + 1, setting, toolkit.NO_INDEX, c_double(seconds))

    def _find_indices(self) -> None:
        network = self._network
        self.all_sites = (*self.sites, *(valve.site for valve in self.added))

        # In the network: by new node the user's node beside it, and by valve its link.
        self.hosts = np.array([network.node_index[node.host] for edit in self._inserted for node in edit.nodes], int)
        self.links = np.array([site.link for site in self.all_sites], int)

        # In the engine: by node of the network, and by valve. New junctions go before the tanks.
        self.nodes = np.arange(network.node_count)
        self.nodes[network.junction_count :] += len(self.hosts)
        new_valves = {edit.pipe: edit.valve for edit in self._inserted}
        valves = [
            new_valves[network.link_ids[site.link]] if site.is_new else self._own_valve(site) for site in self.all_sites
        ]
        self.valves = np.array([self._link_index(valve.id) for valve in valves], int)

        # In the engine, by valve of the tuner.
        count = len(self.sites)
        self._tuned_valves: list[int] = self.valves[:count].tolist()
        self.inlets = np.array([self._node_index(valve.start) for valve in valves[:count]], int)
        self.outlets = np.array([self._node_index(valve.end) for valve in valves[:count]], int)

    def _own_valve(self, site: Site) -> NewLink:
        names = self._network.node_ids
        return NewLink(id=self._network.link_ids[site.link], start=names[site.upstream], end=names[site.downstream])

    def _node_index(self, name: str) -> int:
        return self._project.node_index(self._engine_id(name))

    def _link_index(self, name: str) -> int:
        return self._project.link_index(self._engine_id(name))

    def _insert(self, edit: InsertValve) -> None:
        for node in edit.nodes:
            index = self._project.integer("addnode", self._engine_id(node.id), toolkit.JUNCTION) - 1
            self._project.set_node(index, Node.ELEVATION, node.elevation_m / self._metres)
        self._connect(self._network.link_index[edit.pipe], *edit.pipe_ends)
        for stub in edit.stubs:
            self._add_link(stub, LinkKind.PIPE)
        self._add_link(edit.valve, LinkKind.PRV)
        self._size_as_pipe(edit)
        self._inserted.append(edit)

    def _add_link(self, link: NewLink, kind: LinkKind) -> None:
        engine_id = self._engine_id
        self._project.integer("addlink", engine_id(link.id), kind, engine_id(link.start), engine_id(link.end))

    def _connect(self, link: int, start: str, end: str) -> None:
        self._project.call("setlinknodes", link + 1, self._node_index(start) + 1, self._node_index(end) + 1)

    def _size_as_pipe(self, edit: InsertValve) -> None:
        pipe = self._network.link_index[edit.pipe]
        diameter = self._project.link_value(pipe, Link.DIAMETER)
        roughness = self._project.link_value(pipe, Link.ROUGHNESS)
        self._size(edit, diameter, roughness)

    def _size(self, edit: InsertValve, diameter: float, roughness: float) -> None:
        """In the file's units."""
        length = STUB_LENGTH_M / self._metres
        minor_loss = 0.0
        for stub in edit.stubs:
            sizes = map(c_double, (length, diameter, roughness, minor_loss))
            self._project.call("setpipedata", self._link_index(stub.id) + 1, *sizes)

        valve = self._link_index(edit.valve.id)
        if edit.size:
            self._project.set_link(valve, Link.DIAMETER, edit.size.diameter_m / self._network.units.factor("diameter"))
            self._project.set_link(valve, Link.MINOR_LOSS, edit.size.open_loss)
        else:
            self._project.set_link(valve, Link.DIAMETER, diameter)

    def _remove_all(self) -> None:
        network = self._network
        for link in reversed(range(self._links_without_valves, self._project.link_count)):
            self._project.call("deletelink", link + 1, toolkit.UNCONDITIONAL)
        for edit in reversed(self._inserted):
            pipe = network.link_index[edit.pipe]
            self._connect(pipe, network.node_ids[network.start[pipe]], network.node_ids[network.end[pipe]])
            for node in reversed(edit.nodes):
                self._project.call("deletenode", self._node_index(node.id) + 1, toolkit.UNCONDITIONAL)
        self._inserted = []


def moved_sites(sites: Sequence[Site], before: Network, after: Network) -> list[Site]:
    """The same valves in a network whose nodes and links are numbered otherwise, less those whose link is gone."""
    moved = []
    for site in sites:
        link = after.link_index.get(before.link_ids[site.link])
        if link is None:
            continue
        ends = (int(after.start[link]), int(after.end[link]))
        upstream, downstream = ends if site.direction > 0 else reversed(ends)
        elevation_m = float(after.elevation_m[downstream if site.at_far_end else upstream])
        moved.append(replace(site, link=link, upstream=upstream, downstream=downstream, elevation_m=elevation_m))
    return moved
