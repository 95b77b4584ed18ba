"""The junctions that no water can reach, set aside so that EPANET can solve the rest.

To EPANET a closed link is a very high resistance, and an open pipe without flow a very low one. The two differ by
1e15, so the equations of a street behind a closed gate drown in rounding, or are singular. With the street's own pipes
closed as well, its resistances are alike again.
"""

from contextlib import ExitStack

import numpy as np

from pressure_tool.arrays import Flags, Floats
from pressure_tool.hydraulics.demands import Demands
from pressure_tool.hydraulics.installed_valves import InstalledValves
from pressure_tool.hydraulics.project import Project
from pressure_tool.hydraulics.run import State
from pressure_tool.hydraulics.solution import Solution, SolutionReader
from pressure_tool.hydraulics.toolkit import Link, Node, Status
from pressure_tool.network import graph
from pressure_tool.network.model import LinkKind, Network

# What is left of the dry part's demand. Through a closed link it loses 300 m of head, so that check valves, empty
# tanks and controls see a part without pressure.
_TRICKLE_M3_PER_S = 3e-7
# What a vent passes, and at which pressure. A hundredth of it is lost in rounding beside an open valve.
_VENT_M3_PER_S = 3e-5
_VENT_PRESSURE_M = 30
_EMPTY_WITHIN_M = 1e-9  # of a tank's lowest level
# EPANET forces a breaker valve's loss with a conductance of 1e8, which no closed link beside it can balance.
_CLOSED_WITHIN = (LinkKind.PIPE, LinkKind.PBV)


class DryPart:
    """Nothing is set aside until `update` is called, and leaving the context puts the engine back as it was."""

    def __init__(
        self, project: Project, network: Network, installed: InstalledValves, reader: SolutionReader, demands: Demands
    ) -> None:
        self._project = project
        self._network = network
        self._installed = installed
        self._reader = reader
        self._demands = demands
        self._undo = ExitStack()
        self._junctions = np.zeros(network.junction_count, bool)
        self._closed_links = np.zeros(network.link_count, bool)
        self._dry_regulators = np.zeros(network.link_count, bool)
        self._required = np.zeros(network.junction_count)  # m³/s, before they were set aside
        self._wiped_settings: dict[int, float] = {}  # by closed pump or valve, in the file's units
        self._has_vented = False
        self.is_set_aside = False

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        self._release()

    @property
    def first_junction(self) -> int:
        return int(np.argmax(self._junctions))

    def update(self) -> bool:
        """Sets aside what is dry as the engine now stands. Returns whether that is other than before."""
        required = self.full_demands(self._reader.junction_flows(Node.FULL_DEMAND))
        state = self._project.link_values(Link.STATE)[: self._network.link_count]
        state[self._closed_links] = State.OPEN
        dry = self._out_of_reach(state, required)
        if np.array_equal(dry[: len(required)], self._junctions):
            return False
        self._release()
        if dry.any():
            self._set_aside(dry, state, required)
        return True

    def vent(self) -> bool:
        """Ties the dry junctions to their elevations by tiny emitters. Returns whether any lacked one.

        A last resort: the dry part's check valves cannot be closed, and a few of them can leave the equations singular.
        """
        project = self._project
        exponent = self._network.settings.emitter_exponent
        coefficient = _VENT_M3_PER_S / _VENT_PRESSURE_M**exponent / self._network.units.emitter_factor(exponent)
        dry = np.flatnonzero(self._junctions).tolist()
        unvented = [node for node in dry if not project.node_value(node, Node.EMITTER)]
        for node in unvented:
            self._undo.callback(project.set_node, node, Node.EMITTER, 0.0)
            project.set_node(node, Node.EMITTER, coefficient)
        self._has_vented |= bool(unvented)
        return bool(unvented)

    def _release(self) -> None:
        if self.is_set_aside:
            self._undo.close()
            self._junctions[:] = False
            self._closed_links[:] = False
            self._dry_regulators[:] = False
            self._wiped_settings.clear()
            self.is_set_aside = False

    def full_demands(self, required: Floats) -> Floats:
        """The engine's demands, with those of the dry part as they were."""
        return np.where(self._junctions, self._required, required) if self.is_set_aside else required

    def show_in(self, solution: Solution) -> None:
        """Gives the dry part's links their real states and settings, and its junctions neither heads nor demands."""
        if self._has_vented:  # EPANET goes on reporting the last flow of an emitter that has been removed
            solution.leakage[self._project.node_values(Node.EMITTER)[: len(solution.leakage)] == 0] = 0.0
        if not self.is_set_aside:
            return
        closed = np.flatnonzero(self._closed_links & ~self._dry_regulators)
        draws_on_empty_tank = self._network.start[closed] >= self._network.junction_count
        solution.state[closed] = np.where(draws_on_empty_tank, State.TANK_BLOCKED, State.OPEN)
        for link, setting in self._wiped_settings.items():
            solution.device_setting[np.count_nonzero(~self._network.is_pipe[:link])] = setting
        solution.head_m[np.flatnonzero(self._junctions)] = np.nan
        solution.required[self._junctions] = 0.0
        solution.delivered[self._junctions] = 0.0

    def _set_aside(self, dry: Flags, state: Floats, required: Floats) -> None:
        network = self._network
        self.is_set_aside = True
        self._junctions = dry[: network.junction_count]
        self._required = required

        kind = self._reader.link_kind
        is_within = np.isin(kind, _CLOSED_WITHIN) & dry[network.start] & dry[network.end]
        is_dry_pump = (kind == LinkKind.PUMP) & dry[network.end]
        # A regulating valve with a dry inlet can make up water for its outlet.
        self._dry_regulators = self._regulators() & dry[network.start]
        self._closed_links = (is_within | is_dry_pump | self._dry_regulators) & (state != State.CLOSED)
        for link in np.flatnonzero(self._closed_links).tolist():
            self._close(link)

        consumers = self._junctions & (required > 0)
        share_left = _TRICKLE_M3_PER_S / max(required[consumers].sum(), _TRICKLE_M3_PER_S)
        self._undo.enter_context(self._demands.muted(np.flatnonzero(consumers), share_left))
        self._undo.enter_context(self._demands.muted(np.flatnonzero(self._junctions & (required < 0))))

    def _close(self, link: int) -> None:
        project = self._project
        setting = project.link_value(link, Link.SETTING)
        is_open_valve = link not in self._network.pumps and not setting
        if self._network.is_pipe[link] or is_open_valve:
            self._undo.callback(project.set_link, link, Link.STATUS, Status.OPEN)
        else:
            self._wiped_settings[link] = setting
            self._undo.callback(project.set_link, link, Link.SETTING, setting)
        project.set_link(link, Link.STATUS, Status.CLOSED)

    def _out_of_reach(self, state: Floats, required: Floats) -> Flags:
        """By node: dry even if every link that opens by itself did so. Such links may be in any state after a failure."""
        network = self._network
        kind = self._reader.link_kind
        opens_by_itself = (kind == LinkKind.CHECK_PIPE) | self._regulators() | self._dry_regulators
        is_passable = (state != State.CLOSED) | opens_by_itself
        is_one_way = opens_by_itself | (kind == LinkKind.PUMP)

        is_empty = self._empty_tanks()
        forward = is_passable & ~is_empty[network.start]
        backward = is_passable & ~is_one_way & ~is_empty[network.end]
        self._reader.bar_reverse_flow_at_new_valves(forward, backward)
        return ~graph.supplied_nodes(network, forward, backward, self._sufficient_inflows(forward, backward, required))

    def _sufficient_inflows(self, forward: Flags, backward: Flags, required: Floats) -> Flags:
        """By junction. An inflow is no source for a part that has no other, and whose fixed demands exceed it."""
        network = self._network
        inflows = required < 0
        if network.settings.pressure_driven or not inflows.any():
            return inflows

        with_inflows = graph.supplied_nodes(network, forward, backward, inflows)
        without_inflows = graph.supplied_nodes(network, forward, backward, np.zeros_like(inflows))
        depends_on_them = with_inflows & ~without_inflows
        is_within = (forward | backward) & depends_on_them[network.start] & depends_on_them[network.end]
        part = graph.components(network, is_within)[: network.junction_count]
        net_demand = np.bincount(part, weights=required)
        return inflows & (net_demand[part] < 0)

    def _regulators(self) -> Flags:
        """By link: the PRVs and PSVs that have a setting, and so are not held open or closed."""
        has_setting = self._project.link_values(Link.SETTING)[: self._network.link_count] != 0
        return np.isin(self._reader.link_kind, (LinkKind.PRV, LinkKind.PSV)) & has_setting

    def _empty_tanks(self) -> Flags:
        """By node."""
        network = self._network
        head_m = self._project.node_values(Node.HEAD)[self._installed.nodes] * network.units.factor("length")
        level_m = head_m - network.elevation_m
        is_empty = np.zeros(network.node_count, bool)
        for tank in network.tanks:
            is_empty[tank.node] = level_m[tank.node] <= tank.min_level_m + _EMPTY_WITHIN_M
        return is_empty
