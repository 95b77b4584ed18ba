"""The engine's present solution, read in SI and by the network's own nodes and links."""

from typing import NamedTuple

import numpy as np

from pressure_tool.arrays import Flags, Floats, Ints
from pressure_tool.errors import SolverError
from pressure_tool.hydraulics.installed_valves import InstalledValves
from pressure_tool.hydraulics.project import Project
from pressure_tool.hydraulics.run import State
from pressure_tool.hydraulics.toolkit import Link, Node
from pressure_tool.network import graph
from pressure_tool.network.model import Network
from pressure_tool.network.ways import ONE_WAY_LINKS
from pressure_tool.units import clock

NO_FLOW = 1e-7  # m³/s
_REVERSE_FLOW = -10 * NO_FLOW  # below this, a one-way link does carry water backwards
_STALLED_FLOW = 1e-6  # m³/s
_FEW_DEVICES = 10  # the settings of fewer are read one by one, and not with those of all links
_MOST_REMEMBERED = 256  # graph searches


class Solution(NamedTuple):
    """One row of each of a Run's arrays, which says what they hold."""

    time_s: int
    head_m: Floats
    required: Floats
    delivered: Floats
    leakage: Floats  # the emitters' flow alone, until the stepper has tidied the solution
    flow: Floats
    state: Ints
    device_setting: Floats
    pump_power_kw: Floats
    inlet_head_m: Floats
    outlet_head_m: Floats
    valve_state: Ints
    valve_setting_m: Floats


def failure(network: Network, time_s: int, node: int, cause: str) -> SolverError:
    """The error for a solution that cannot be trusted at a node."""
    return SolverError(
        f"{network.name}: at {clock(time_s)} h {cause}, at node '{network.node_ids[node]}'. "
        "Check the pipe sizes, valves and pumps that feed it; with fixed demands, try --demand-model pda."
    )


class SolutionReader:
    """Folds each new valve into its pipe, and finds the nodes that are cut off, to which EPANET gives heads too."""

    def __init__(self, project: Project, network: Network, installed: InstalledValves) -> None:
        self._project = project
        self._network = network
        self._installed = installed
        self._metres = network.units.factor("length")
        self._flow_unit = network.units.factor("flow")
        self._devices = np.flatnonzero(~network.is_pipe)
        self._constant_power_pumps = [link for link, pump in network.pumps.items() if pump.power_kw]
        self._supplied: dict[bytes, Flags] = {}  # by the ways in which water can pass
        self.remarks: dict[str, None] = {}  # an ordered set
        self.set_link_kinds(network.link_kind)

    def set_link_kinds(self, link_kind: Ints) -> None:
        """An edit can make a plain pipe of a check valve."""
        self.link_kind = link_kind
        self._is_two_way = ~np.isin(link_kind, ONE_WAY_LINKS)

    def read(self, time_s: int, converged: bool = True) -> Solution:
        """Only a solution that has converged is checked for stalled pumps and for heads that are not numbers."""
        installed = self._installed
        engine_heads = self._project.node_values(Node.HEAD) * self._metres
        engine_states = self._project.link_values(Link.STATE).astype(np.int8)
        head = engine_heads[installed.nodes]
        state = engine_states[: self._network.link_count]
        flow = self._project.link_values(Link.FLOW)[: len(state)] * self._flow_unit
        required = self.junction_flows(Node.FULL_DEMAND)

        valve_state = self._fold_in_valves(engine_states[installed.valves], state, flow)
        if converged:
            self._stop_stalled_pumps(state, flow)
            if not np.isfinite(head.sum()):
                node = int(np.argmin(np.isfinite(head)))
                raise failure(self._network, time_s, node, "EPANET's result is not a number")
        head[~self._supplied_nodes(state, flow, required)] = np.nan

        return Solution(
            time_s=time_s,
            head_m=head,
            required=required,
            delivered=self.junction_flows(Node.DEMAND_FLOW),
            leakage=self.junction_flows(Node.EMITTER_FLOW),
            flow=flow,
            state=state,
            device_setting=self._device_settings(),
            pump_power_kw=self._pump_power_kw(),
            inlet_head_m=engine_heads[installed.inlets],
            outlet_head_m=engine_heads[installed.outlets],
            valve_state=valve_state,
            valve_setting_m=np.full(len(valve_state), np.nan),
        )

    def supplied_links(self) -> Flags:
        """The links with a source for both ends, in a solution that need not have converged."""
        cut_off = np.isnan(self.read(time_s=0, converged=False).head_m)
        return ~(cut_off[self._network.start] | cut_off[self._network.end])

    def crack_flows(self) -> Floats:
        """What [LEAKAGE] loses, by node of the engine."""
        return np.maximum(self._project.node_values(Node.LEAKAGE_FLOW), 0.0) * self._flow_unit

    def junction_flows(self, what: Node) -> Floats:
        return self._project.node_values(what)[: self._network.junction_count] * self._flow_unit

    def bar_reverse_flow_at_new_valves(self, forward: Flags, backward: Flags) -> None:
        """Changes the flags, which tell by link whether water can pass in that direction."""
        for site in self._installed.all_sites:
            if site.direction > 0:
                backward[site.link] = False
            else:
                forward[site.link] = False

    def _device_settings(self) -> Floats:
        if len(self._devices) < _FEW_DEVICES:
            return np.array([self._project.link_value(link, Link.SETTING) for link in self._devices.tolist()])
        return self._project.link_values(Link.SETTING)[self._devices]

    def _pump_power_kw(self) -> Floats:
        return np.array([self._project.link_value(link, Link.ENERGY) for link in self._network.pumps])

    def _fold_in_valves(self, valve_state: Ints, state: Ints, flow: Floats) -> Ints:
        """Shows in each pipe's state and flow what its new valve does. Returns the states of the tuner's valves."""
        installed = self._installed
        shut = installed.links[valve_state <= State.CLOSED]
        state[shut] = State.CLOSED
        flow[shut] = 0.0
        if not installed.added:
            return valve_state

        tuned = len(installed.sites)
        throttled = installed.links[tuned:][valve_state[tuned:] == State.ACTIVE]
        state[throttled[state[throttled] > State.CLOSED]] = State.ACTIVE
        return valve_state[:tuned]

    def _stop_stalled_pumps(self, state: Ints, flow: Floats) -> None:
        for link in self._constant_power_pumps:
            if state[link] > State.CLOSED and flow[link] < _STALLED_FLOW:
                state[link] = State.PUMP_STALLED
                if not self._project.link_value(link, Link.SETTING):  # EPANET calls it open even at a speed of 0
                    continue
                remark = (
                    f"Constant-power pump '{self._network.link_ids[link]}' is on, yet has no flow in EPANET's "
                    "solution; it is taken as stopped. Give it a head curve if it should run."
                )
                self.remarks[remark] = None

    def _supplied_nodes(self, state: Ints, flow: Floats, required: Floats) -> Flags:
        forward = state > State.CLOSED
        backward = forward & (self._is_two_way | (flow < _REVERSE_FLOW))
        self.bar_reverse_flow_at_new_valves(forward, backward)
        inflows = required < 0

        key = np.packbits(np.concatenate([forward, backward, inflows])).tobytes()
        if key not in self._supplied:
            if len(self._supplied) > _MOST_REMEMBERED:
                self._supplied.clear()
            self._supplied[key] = graph.supplied_nodes(self._network, forward, backward, inflows)
        return self._supplied[key]
